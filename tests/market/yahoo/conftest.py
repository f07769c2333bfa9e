import pytest

from tests.market.yahoo.server import Yahoo, walk


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    """Yahoo with the American stocks AAA and BBB, and an empty cache."""
    monkeypatch.setenv("PORTFOLIO_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    server = Yahoo(monkeypatch)
    server.add("AAA", walk(1), adjusted=walk(1) * 0.9)
    server.add("BBB", walk(2))
    return server
