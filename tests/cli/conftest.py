import pytest

from tests.cli.running import run


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def sample(empty):
    run("init")
    return empty
