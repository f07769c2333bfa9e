PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS ?= $(basename $(notdir $(shell grep -l __main__ benchmarks/*.py)))
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable

.PHONY: run test lint bench bytecode

run: .venv/.installed bytecode
	$(BIN)/portfolio optimize
	$(BIN)/portfolio frontier
	$(BIN)/portfolio report

# A process for each core, so the linear algebra gets one thread in each.
test: .venv/.installed-test bytecode
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile
	@$(MAKE) --no-print-directory lint

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# All of them, or some: make bench BENCHMARKS="solver backtest"
bench: .venv/.installed-bench bytecode
	@failed=0; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || failed=1; done; exit $$failed

# pip does this for a wheel but not for a checkout, and with PYTHONDONTWRITEBYTECODE nothing else would.
bytecode: | $(BIN)/pip
	@$(BIN)/python -m compileall -q portfolio

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ .venv/.installed
