"""From target weights to orders that the account can pay for.

Each asset takes the allowed trade nearest to its target. If cash falls short, every purchase is lowered by the same
amount, the least that makes the orders affordable: that is how a budget enters a least-squares fit. More is sold only
if buying nothing is not enough. Cash left over is then spent wherever it brings an asset nearer to its target.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from portfolio.errors import InfeasibleError
from portfolio.trading.live.money import CENT, ZERO, cents, exact
from portfolio.trading.live.records import Holdings, Order

_SAME_WEIGHT = Decimal("1e-11")


@dataclass(frozen=True, slots=True)
class Terms:
    """The broker's and the owner's rules. An asset missing from `lots` trades in `lot`."""

    fee_rate: Decimal = ZERO
    fixed_fee: Decimal = ZERO
    min_trade: Decimal = ZERO
    reserve: Decimal = ZERO
    deposit: Decimal = ZERO
    lot: Decimal = Decimal(1)
    lots: Mapping[str, Decimal] = field(default_factory=dict)

    def fee(self, value: Decimal) -> Decimal:
        return value * self.fee_rate + self.fixed_fee if value else ZERO

    def outlay(self, signed_value: Decimal) -> Decimal:
        """The most that a trade can take from cash, whichever way the broker rounds its value and its fee."""
        return cents(signed_value, ROUND_CEILING) + cents(self.fee(abs(signed_value)), ROUND_CEILING)


@dataclass(frozen=True, slots=True)
class _Line:
    """One asset. A change is a signed number of shares."""

    asset: str
    held: Decimal
    price: Decimal
    weight: Decimal
    ideal: Decimal
    terms: Terms

    @property
    def lot(self) -> Decimal:
        return self.terms.lots.get(self.asset, self.terms.lot)

    def outlay(self, change: Decimal) -> Decimal:
        return self.terms.outlay(change * self.price)

    def error(self, change: Decimal) -> Decimal:
        return ((change - self.ideal) * self.price) ** 2

    def allows(self, change: Decimal) -> bool:
        if not change:
            return True
        if self.weight >= 0 and self.held + change < min(self.held, ZERO):
            return False
        value = abs(change) * self.price
        # Closing a position is worth a fraction of a cent; other trades must beat their fee by more than rounding.
        margin = 2 * CENT if self.weight else ZERO
        return value >= self.terms.min_trade and value > self.terms.fee(value) + margin

    def around(self, change: Decimal) -> list[Decimal]:
        """The allowed changes on either side of `change`, the smallest first."""
        if not self.weight:
            candidates = [ZERO, -self.held]
        else:
            below = (change / self.lot).to_integral_value(ROUND_FLOOR) * self.lot
            whole_lots_held = self.held // self.lot * self.lot
            candidates = [ZERO, below, below + self.lot, -whole_lots_held]
        return sorted(filter(self.allows, candidates), key=abs)

    def nearest(self, cut: Decimal = ZERO) -> Decimal:
        """The allowed change nearest to the target, once a long target is lowered by the amount `cut`."""
        wanted = self.ideal - cut / self.price if self.weight > 0 else self.ideal
        if self.weight > 0 and wanted <= -self.held and self.allows(-self.held):
            return -self.held
        return min(self.around(wanted), key=lambda change: abs(change - wanted))

    def best_within(self, current: Decimal, spare: Decimal) -> Decimal:
        """The change nearest to the target among those that cost at most `spare` more than `current`."""
        budget = self.outlay(current) + spare
        net = budget - self.terms.fixed_fee - 2 * CENT
        reach = net / self.price / (1 + self.terms.fee_rate if net > 0 else 1 - self.terms.fee_rate)
        affordable = [change for change in self.around(min(reach, self.ideal)) if self.outlay(change) <= budget]
        return min([current, *affordable], key=self.error)


def invested_value(holdings: Holdings, prices: Mapping[str, Decimal], terms: Terms) -> Decimal:
    """The money that weights are shares of: priced positions, cash and the deposit, less the reserve."""
    held = sum((quantity * prices[asset] for asset, quantity in holdings.positions.items() if asset in prices), ZERO)
    value = held + holdings.cash + terms.deposit - terms.reserve
    if value <= 0:
        raise InfeasibleError(
            f"nothing is left to invest: the account is worth {held + holdings.cash:,.2f}, with a withdrawal of "
            f"{max(ZERO, -terms.deposit):,.2f} and a cash reserve of {terms.reserve:,.2f}; check the holdings, or "
            "lower the withdrawal or rebalance.cash_reserve"
        )
    return value


def make_orders(
    holdings: Holdings,
    prices: Mapping[str, Decimal],
    targets: Mapping[str, float],
    terms: Terms,
    frozen: Collection[str] = (),
) -> tuple[Order, ...]:
    """Sales, then purchases, the largest first. Assets that are `frozen` or not in `targets` are not traded."""
    weights = {asset: exact(weight) for asset, weight in sorted(targets.items()) if asset not in frozen}
    lines = _lines(holdings, prices, weights, terms)
    budget = holdings.cash + terms.deposit - terms.reserve
    changes = _top_up(lines, _affordable(lines, budget), budget)
    orders = [
        Order(line.asset, "buy" if change > 0 else "sell", abs(change), line.price, terms.fee(abs(change) * line.price))
        for line, change in zip(lines, changes, strict=True)
        if change
    ]
    return tuple(sorted(orders, key=lambda order: (order.side == "buy", -order.value)))


def _lines(
    holdings: Holdings, prices: Mapping[str, Decimal], weights: Mapping[str, Decimal], terms: Terms
) -> list[_Line]:
    value = invested_value(holdings, prices, terms)
    held = {asset: holdings.positions.get(asset, ZERO) for asset in weights}
    amounts = {asset: held[asset] * prices[asset] for asset, weight in weights.items() if weight or held[asset]}
    # A weight that the strategy left where it was is not traded just to pay a share of the others' fees.
    moving = {
        asset
        for asset, amount in amounts.items()
        if not weights[asset] or abs(weights[asset] - amount / value) > _SAME_WEIGHT
    }
    net_value = value
    for _ in range(12):
        trades = (abs(weights[asset] * net_value - amounts[asset]) for asset in amounts if asset in moving)
        net_value = max(ZERO, value - sum(terms.fee(trade) for trade in trades if trade >= terms.min_trade))
    ideals = {asset: weights[asset] * net_value / prices[asset] - held[asset] for asset in moving}
    return [_Line(a, held[a], prices[a], weights[a], ideals.get(a, ZERO), terms) for a in amounts]


def _outlay(lines: list[_Line], changes: list[Decimal]) -> Decimal:
    return sum((line.outlay(change) for line, change in zip(lines, changes, strict=True)), ZERO)


def _affordable(lines: list[_Line], budget: Decimal) -> list[Decimal]:
    wanted = [line.nearest() for line in lines]
    if _outlay(lines, wanted) <= budget:
        return wanted

    def buying_less(cut: Decimal) -> list[Decimal]:
        pairs = zip(lines, wanted, strict=True)
        return [max(ZERO, line.nearest(cut)) if change > 0 else change for line, change in pairs]

    def selling_more(cut: Decimal) -> list[Decimal]:
        return [line.nearest(cut) for line in lines]

    everything = 2 * max((abs(line.held + line.ideal) * line.price for line in lines), default=ZERO) + 1
    for changes_at in (buying_less, selling_more):
        if (shortfall := _outlay(lines, changes_at(everything)) - budget) <= 0:
            break
    else:
        raise InfeasibleError(
            f"even selling all that may be sold leaves cash {shortfall:,.2f} short after fees; lower the withdrawal, "
            "rebalance.cash_reserve or rebalance.min_trade"
        )
    too_little, enough = ZERO, everything
    while enough - too_little > CENT / 10:
        cut = (too_little + enough) / 2
        too_little, enough = (too_little, cut) if _outlay(lines, changes_at(cut)) <= budget else (cut, enough)
    return changes_at(enough)


def _top_up(lines: list[_Line], changes: list[Decimal], budget: Decimal) -> list[Decimal]:
    changes = list(changes)
    spare = budget - _outlay(lines, changes)
    for index in sorted(range(len(lines)), key=lambda index: -lines[index].error(changes[index])):
        line, current = lines[index], changes[index]
        if current != line.nearest():
            changes[index] = line.best_within(current, spare)
            spare -= line.outlay(changes[index]) - line.outlay(current)
    return changes
