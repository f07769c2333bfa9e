"""What the account holds now, for the commands that only look."""

from collections.abc import Callable

import pandas as pd

from portfolio.market.data import MarketData
from portfolio.trading.live.quotes import latest_quotes
from portfolio.trading.live.records import Holdings
from portfolio.trading.live.settings import Account
from portfolio.trading.live.statement import read_holdings


def current_weights(account: Account, data: MarketData, warn: Callable[[str], None]) -> pd.Series | None:
    """The weights of the held assets at the last prices; the rest is cash. `warn` hears of all that is left out."""
    if account.holdings is None:
        return None if account.weights is None else pd.Series(account.weights, dtype=float)
    if data.close_values is None:
        warn(f"{account.holdings} is not used: shares cannot be valued without prices; give account.weights instead")
        return None
    holdings, warnings = read_holdings(account, data.labels, data.currency)
    holdings, more = _with_confirmed_fills(holdings, account)
    for warning in (*warnings, *more):
        warn(warning)

    quotes = latest_quotes(data)
    managed = {asset: held for asset, held in holdings.positions.items() if account.manages(asset)}
    amounts = {asset: held * quotes[asset].price for asset, held in managed.items() if asset in quotes}
    if unpriced := [asset for asset in managed if asset not in quotes]:
        effect = "the current weights leave them out" if amounts else "the holdings are not used"
        warn(f"{account.holdings} holds {', '.join(unpriced)}, for which the data has no price, so {effect}")
        if not amounts:
            return None
    value = sum(amounts.values(), holdings.cash)
    if value <= 0:
        warn(f"{account.holdings} is not used: the account is worth {value:,.2f}")
        return None
    return pd.Series({asset: float(amount / value) for asset, amount in amounts.items()}, dtype=float)


def _with_confirmed_fills(on_file: Holdings, account: Account) -> tuple[Holdings, tuple[str, ...]]:
    if not account.ledger_path.exists():
        return on_file, ()
    from portfolio.trading.live.ledger import read_ledger
    from portfolio.trading.live.truth import find_truth

    truth = find_truth(on_file, read_ledger(account.ledger_path), account)
    return truth.holdings, (*truth.notes, *truth.doubts)
