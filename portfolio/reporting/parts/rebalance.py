"""The orders of a rebalance."""

from functools import partial

import pandas as pd

from portfolio.reporting import text
from portfolio.reporting.charts.weights import draw_side_by_side
from portfolio.reporting.colours import NAVY, ORANGE, RULE
from portfolio.reporting.content import (
    Block,
    Cell,
    Chart,
    Column,
    Columns,
    Facts,
    Paragraph,
    Section,
    Table,
    Tile,
    Tiles,
)
from portfolio.trading.live.money import plain
from portfolio.trading.live.records import Plan, Weight
from portfolio.trading.live.result import RebalanceResult

MOST_CHARTED = 20


def rebalance_opening(result: RebalanceResult) -> list[Block]:
    message = text.stopped(result.message[:1].upper() + result.message[1:])
    priced = result.plan.price_date if result.plan else None
    for day in filter(None, (result.as_of, result.period_end, result.next_due, priced)):
        message = message.replace(day.isoformat(), text.day(day))
    blocks: list[Block] = [Paragraph(message, "lead")]
    if plan := result.plan:
        sales = sum(order.side == "sell" for order in plan.orders)
        tiles = [
            Tile("Orders", f"{len(plan.orders):,}", f"{sales} to sell, {len(plan.orders) - sales} to buy"),
            Tile("Turnover", text.percent(plan.turnover), f"of {text.number(plan.value)}"),
            Tile("Fees", text.number(plan.fees), "estimated"),
            Tile("Cash after", text.number(result.cash_after), f"from {text.number(plan.holdings.cash)}"),
        ]
        blocks.append(Tiles(tiles))
    return blocks


def rebalance_sections(result: RebalanceResult) -> list[Section]:
    plan = result.plan
    if plan is None:
        return []
    weights = [row for row in plan.weights if row.before or row.target or row.after]
    weights.sort(key=lambda row: (-abs(row.target), -abs(row.before)))
    sections = [Section("Orders", [_orders_table(plan)])] if plan.orders else []
    if weights:
        sections.append(Section("Weights", [Columns([_weights_chart(weights)], [_weights_table(weights)])]))
    return sections


def _orders_table(plan: Plan) -> Table:
    decimals = max(2, *(len(plain(order.price).partition(".")[2]) for order in plan.orders))
    rows = [
        [
            Cell(order.asset),
            Cell(order.side.capitalize(), strong=True),
            Cell(plain(order.quantity, ","), float(order.quantity)),
            text.number_cell(order.price, decimals),
            text.number_cell(order.value),
            text.number_cell(order.fee),
        ]
        for order in plan.orders
    ]
    columns = [Column("Asset", False), *map(Column, ("Side", "Quantity", "Price", "Value", "Fee"))]
    note = f"Sales come first. Prices are the closes of {text.day(plan.price_date)}. No order has been placed."
    return Table("", columns, rows, note)


def _weights_table(weights: list[Weight]) -> Table:
    rows = [[Cell(row.asset), *map(text.percent_cell, (row.before, row.target, row.after))] for row in weights]
    columns = [Column("Asset", False, True), *map(Column, ("Before", "Target", "After rounding"))]
    return Table("By asset", columns, rows)


def _weights_chart(weights: list[Weight]) -> Chart:
    moved_most = sorted(weights, key=lambda row: -abs(row.target - row.before))[:MOST_CHARTED]
    shown = [row for row in weights if row in moved_most]
    table = pd.DataFrame(
        [(row.before, row.target, row.after) for row in shown],
        [row.asset for row in shown],
        ["Before", "Target", "After rounding"],
    )
    draw = partial(draw_side_by_side, table=table, colours=(RULE, ORANGE, NAVY), unit="Weight (% of portfolio)")
    note = f"The {len(shown)} largest changes of {len(weights):,}." if len(shown) < len(weights) else ""
    return Chart("weights", "Before and after", draw, note, height=34 + 13 * max(len(shown), 4))


def run_facts(result: RebalanceResult) -> Facts:
    pairs = [
        ("Status", result.status.replace("-", " ")),
        *([("Dry run", "nothing was recorded")] if result.dry_run else []),
        ("As of", text.day(result.as_of)),
        ("Last period ended", text.day(result.period_end)),
        *([("Next due", text.day(result.next_due))] if result.next_due else []),
        *([("Run in the ledger", str(result.run.number))] if result.run and result.run.number else []),
    ]
    if plan := result.plan:
        certificate = plan.certificate
        pairs += [
            ("Holdings from", f"the {plan.holdings_from}"),
            *([("Deposit", text.number(plan.deposit))] if plan.deposit else []),
            *([("Cash reserve", text.number(plan.reserve))] if plan.reserve else []),
            ("Certificate", f"{certificate['status']}, gap {text.small(certificate['gap'])}"),
        ]
    return Facts("This run", pairs)
