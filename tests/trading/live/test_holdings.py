import pytest

from portfolio import InputError, MarketData
from portfolio.trading.live.holdings import current_weights
from portfolio.trading.live.settings import Account


def test_weights_at_the_last_close(desk):
    desk.export(10_000, AAA=1200, BBB=100, GOLD=3, Silver=1)
    data, warnings = MarketData.from_prices(desk.prices[:"2024-04-02"]), []
    weights = current_weights(Account(holdings=str(desk.holdings), unmanaged=("silver",)), data, warnings.append)
    assert weights.to_dict() == pytest.approx({"AAA": 6 / 9, "BBB": 2 / 9})
    (warning,) = warnings
    assert "holds GOLD, for which" in warning


def test_weights_may_be_given_where_there_are_no_prices(desk):
    data = MarketData.from_returns(desk.prices.pct_change().dropna())
    assert current_weights(Account(weights={"AAA": 0.4}), data, pytest.fail).to_dict() == {"AAA": 0.4}
    with pytest.raises(InputError, match="keep one"):
        Account(holdings="holdings.csv", weights={"AAA": 0.4})
