from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portfolio.errors import InfeasibleError
from portfolio.trading.live.orders import Terms, make_orders
from portfolio.trading.live.records import Holdings

D = Decimal
PRICES = {"A": D(10), "B": D(50), "C": D(300)}


def account(cash, **positions):
    return Holdings({asset: D(quantity) for asset, quantity in positions.items()}, D(cash))


def trades(holdings, targets, prices=PRICES, frozen=(), **terms):
    terms = Terms(**{key: value if key == "lots" else D(value) for key, value in terms.items()})
    return [(o.side, o.quantity, o.asset) for o in make_orders(holdings, prices, targets, terms, frozen)]


def test_sales_come_first_and_exact_money_is_spent_to_the_last_cent():
    assert trades(account(0, C=10), {"A": 0.75, "B": 0.25, "C": 0}) == [
        ("sell", 10, "C"),
        ("buy", 225, "A"),
        ("buy", 15, "B"),
    ]


def test_fees_come_out_of_the_purchase():
    # 98 shares cost 980 + 9.80 + 5 = 994.80, and 99 would cost 1,004.90.
    assert trades(account(1000), {"A": 1}, fee_rate="0.01", fixed_fee=5) == [("buy", 98, "A")]


def test_of_two_equal_claims_on_the_last_share_one_is_met():
    prices = {"A": D(100), "B": D(100)}
    assert sorted(q for _, q, _ in trades(account(1150), {"A": 0.5, "B": 0.5}, prices)) == [5, 6]


def test_cash_that_a_dear_share_cannot_use_does_not_starve_the_cheap_one():
    assert trades(account(1000), {"A": 0.5, "C": 0.5}) == [("buy", 50, "A"), ("buy", 1, "C")]


def test_lots_by_asset_and_fractions():
    found = trades(account(10_000), {"A": 0.52, "C": 0.4}, lot="0.001", lots={"A": D(100)})
    assert found == [("buy", 500, "A"), ("buy", D("13.333"), "C")]


@pytest.mark.parametrize("lot", [1, 100])
def test_a_fractional_position_is_closed_in_full(lot):
    assert trades(account(0, B="35.5"), {"A": 0.0, "B": 0.0}, lot=lot) == [("sell", D("35.5"), "B")]


def test_a_small_target_never_rounds_to_a_short_position():
    assert trades(account(0, C="2.9"), {"C": 0.001}) == [("sell", 2, "C")]


def test_a_small_trade_is_dropped_and_the_purchase_it_would_have_paid_for_shrinks():
    holdings = account(300, A=104, B=0)
    assert trades(holdings, {"A": 1000 / 1340, "B": 340 / 1340}, min_trade=100, lot="0.1") == [("buy", 6, "B")]


def test_reserve_deposit_and_withdrawal():
    assert trades(account(1000), {"A": 1}, reserve=250, deposit=50) == [("buy", 80, "A")]
    assert trades(account(0, A=100), {"A": 1}, deposit=-255) == [("sell", 26, "A")]


def test_a_withdrawal_beyond_the_account_is_refused():
    with pytest.raises(InfeasibleError, match="nothing is left to invest"):
        trades(account(0, A=100), {"A": 1}, deposit=-1001)
    with pytest.raises(InfeasibleError, match=r"cash 4\.00 short"):
        trades(account(0, A=100), {"A": 1}, deposit=-999, fixed_fee=5)


def test_a_frozen_position_is_not_sold_to_raise_cash():
    found = trades(account(0, A=50, B=10), {"A": 0.5, "B": 0.5}, frozen={"A"}, deposit=-100)
    assert found == [("sell", 2, "B")]


def test_a_weight_that_stays_is_not_traded_for_the_fees_of_others():
    found = trades(account(5000, A=500), {"A": 0.5, "B": 0.5}, fee_rate="0.01", lot="0.0001")
    assert [asset for _, _, asset in found] == ["B"]


def test_short_positions_open_and_close():
    assert trades(account(1000), {"A": 1.3, "B": -0.3}) == [("sell", 6, "B"), ("buy", 130, "A")]
    assert trades(account(1300, B=-6), {"A": 1.0, "B": 0.0}) == [("buy", 100, "A"), ("buy", 6, "B")]


@st.composite
def cases(draw, frictions=True):
    value = D(10) ** draw(st.integers(2, 8)) * draw(st.integers(1, 10))
    names = [f"S{index}" for index in range(draw(st.integers(1, 8)))]
    prices = {name: D(draw(st.integers(1, 9_999_999))).scaleb(-draw(st.integers(1, 5))) for name in names}
    parts = st.lists(st.sampled_from([0, 0, 1, 3, 17, 100]), min_size=len(names), max_size=len(names))
    held, wanted, in_cash = draw(parts), draw(parts.filter(any)), draw(st.sampled_from([1, 100]))
    step = draw(st.sampled_from([D(1), D("0.0001")]))
    positions = {
        name: (value * part / (sum(held) + in_cash) / prices[name]) // step * step
        for name, part in zip(names, held, strict=True)
    }
    cash = (value - sum(positions[name] * prices[name] for name in names)).quantize(D("0.01"))

    def pick(*choices):
        return D(draw(st.sampled_from(choices)))

    terms = Terms(
        fee_rate=pick(0, "0.001", "0.02"),
        fixed_fee=pick(0, 1, "4.95") if frictions else D(0),
        min_trade=pick(0, 5, 250) if frictions else D(0),
        reserve=value * pick(0, "0.05"),
        deposit=value * pick(0, "0.5", "-0.3"),
        lot=pick(1, 100, "0.001") if frictions else D("1e-9"),
    )
    targets = {name: part / sum(wanted) for name, part in zip(names, wanted, strict=True)}
    return Holdings({name: q for name, q in positions.items() if q}, cash), prices, targets, terms


def most_cash(holdings, prices, terms):
    """By selling every position that is large enough to sell."""
    values = [quantity * prices[asset] for asset, quantity in holdings.positions.items()]
    proceeds = [value * (1 - terms.fee_rate) - terms.fixed_fee for value in values if value >= terms.min_trade]
    return holdings.cash + terms.deposit + sum(max(0, amount - D("0.02")) for amount in proceeds)


@settings(max_examples=600)
@given(cases())
def test_cash_is_conserved_and_orders_are_affordable(case):
    holdings, prices, targets, terms = case
    try:
        orders = make_orders(holdings, prices, targets, terms)
    except InfeasibleError:
        assert most_cash(holdings, prices, terms) < terms.reserve
        return
    assert [order.side for order in orders] == sorted((order.side for order in orders), reverse=True)
    assert len({order.asset for order in orders}) == len(orders)
    cash = Fraction(holdings.cash + terms.deposit)
    at_the_broker = holdings.cash + terms.deposit
    for order in orders:
        held, sign = holdings.positions.get(order.asset, 0), 1 if order.side == "sell" else -1
        assert order.quantity > 0
        assert order.side == "buy" or order.quantity <= held
        assert order.quantity % terms.lot == 0 or (order.side, order.quantity) == ("sell", held)
        value = order.quantity * prices[order.asset]
        assert value >= terms.min_trade
        fee = value * terms.fee_rate + terms.fixed_fee
        cash += sign * Fraction(value) - Fraction(fee)
        at_the_broker += sign * value.quantize(D("0.01"), ROUND_HALF_EVEN) - fee.quantize(D("0.01"), ROUND_HALF_EVEN)
    after = holdings.after(orders, terms.deposit)
    assert abs(Fraction(after.cash) - cash) <= Fraction(1, 200)
    assert min(cash, at_the_broker, after.cash) >= terms.reserve


@settings(max_examples=150)
@given(cases(frictions=False))
def test_fine_fractions_reach_the_targets(case):
    holdings, prices, targets, terms = case
    after = holdings.after(make_orders(holdings, prices, targets, terms), terms.deposit)
    amounts = {asset: float(after.positions.get(asset, 0) * prices[asset]) for asset in targets}
    total = sum(amounts.values())
    assert after.cash - terms.reserve < D("0.2")
    # A weight that was already on target keeps its amount, while the fees shrink the rest.
    room = 0.2 + 2 * float(terms.fee_rate) * total * any(
        abs(float(q * prices[a] / worth(holdings, prices, terms)) - targets[a]) < 1e-10
        for a, q in holdings.positions.items()
    )
    assert amounts == pytest.approx({asset: weight * total for asset, weight in targets.items()}, abs=room)


def worth(holdings, prices, terms):
    return holdings.cash + terms.deposit - terms.reserve + sum(q * prices[a] for a, q in holdings.positions.items())
