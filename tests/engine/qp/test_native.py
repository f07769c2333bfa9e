import subprocess
import sys

import platformdirs
import pytest

from portfolio.engine.qp import compiler, native
from portfolio.errors import PortfolioError


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """Empty caches, and a compiler that hands back the real machine code and counts its calls."""
    native.kernel()
    names = []
    read = native._read_cache
    monkeypatch.setattr(native, "_read_cache", lambda name: names.append(name) or read(name))
    native._engine.__wrapped__()
    code, calls = read(names[0]), []
    monkeypatch.setattr(compiler, "compile_kernel", lambda *_: code)
    monkeypatch.setattr(native, "on_compile", [calls.append])
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path / "user")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    return calls


def load():
    assert native._engine.__wrapped__().get_function_address(native._ENTRY)


def test_it_compiles_once_and_says_so(compilations):
    load()
    load()
    assert len(compilations) == 1 and "once" in compilations[0]


def test_a_damaged_cache_is_compiled_afresh(compilations, tmp_path):
    load()
    (stored,) = (tmp_path / "chosen").iterdir()
    whole = stored.read_bytes()
    stored.write_bytes(whole[:-100])
    load()
    assert len(compilations) == 2 and stored.read_bytes() == whole


def test_a_folder_that_cannot_be_written_gives_way_to_the_users_cache(compilations, tmp_path):
    (tmp_path / "chosen").touch()
    load()
    load()
    assert len(compilations) == 1 and list((tmp_path / "user").glob("solver-*"))


def test_it_works_with_no_cache_at_all(compilations, tmp_path):
    (tmp_path / "chosen").touch()
    (tmp_path / "user").touch()
    load()
    load()
    assert len(compilations) == 2


def test_a_compiler_that_fails_is_quoted(monkeypatch, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('needs an older NumPy')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(PortfolioError, match="needs an older NumPy"):
        compiler._kernel_ir("entry")


def test_a_cached_solver_loads_without_numba():
    native.kernel()
    script = "import sys; from portfolio.engine.qp.native import kernel; kernel(); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
