"""The manual's examples, run as a reader would: each page from top to bottom, in a new `portfolio init` folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import portfolio as pf
from portfolio.cli.job import Job
from portfolio.config.toml import parse_toml
from tests.cli.running import CHECKOUT, run

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
SOURCES = {"prices", "returns", "tickers", "mean"}
# CI itself is the test of the lines that install.
INSTALLS = re.compile(
    r"^(make|git|pip|cd portfolio\S*$|python3? -m (pip|venv)|source \.venv|\. \.venv|\.venv/).*$", re.M
)


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init")
    return tmp_path


def execute(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=False, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]


@pages_with("sh")
@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash to run them in")
def test_shell_examples(page, folder):
    execute("bash", "-euxo", "pipefail", "-c", INSTALLS.sub("", "\n".join(blocks(page, "sh"))))


@pages_with("python")
def test_python_examples(page, folder):
    (folder / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    execute(sys.executable, "example.py")


@pages_with("toml")
def test_config_examples(page, folder):
    """Each is laid over the sample's config. One that needs no files of its own must also give a portfolio."""
    for block in blocks(page, "toml"):
        table = parse_toml(block)
        config = pf.load_config("config.toml", table)
        own_files = table.get("data", {}).keys() & {*SOURCES, "assets", "benchmark"} or "account" in table
        if table.keys() & {"estimate", "objective", "constraints"} and not own_files:
            job = Job(Path("config.toml"), {}, (), json=False)
            job.config = config
            assert job.decision.solution.tradable, block


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_python_page_names_every_public_name():
    text = (CHECKOUT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in pf.__all__ if not re.search(rf"(`|pf\.){name}\b", text)] == []
