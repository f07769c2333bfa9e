import pytest

from tests.trading.live.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "my account")
