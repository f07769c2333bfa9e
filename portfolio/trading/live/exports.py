"""Finding the one table that matters in a broker's export, which may hold several."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from portfolio.errors import InputError
from portfolio.market.reading.sheet import Sheet, key
from portfolio.market.reading.table import Table, filled_rows, read_sheets, read_table
from portfolio.trading.live.columns import ACTION, SYMBOL, TOTAL, bare, find_like, texts
from portfolio.trading.live.settings import Account

_TRADE_HEADINGS = {key(name) for name in (*ACTION, "settlement date", "proceeds")}


@dataclass(frozen=True, slots=True)
class Export:
    """The table with its columns of names and of quantities, and the rows of the sheet above it."""

    table: Table
    symbol: int
    quantity: int
    above: np.ndarray

    @property
    def warnings(self) -> list[str]:
        return [warning.replace("data.encoding", "account.encoding") for warning in self.table.warnings]


def open_export(path: Path, quantities: tuple[str, ...], account: Account, *, trades: bool) -> Export:
    """The table of trades, or else of positions."""
    symbols = (*filter(None, [account.asset_column]), *SYMBOL)
    quantities = quantities if trades else (*filter(None, [account.quantity_column]), *quantities)
    found = [
        (sheet, rows, tops)
        for sheet in read_sheets(path, account.encoding)
        if (tops := _header_rows(sheet, rows := filled_rows(sheet), symbols, quantities, trades))
    ]
    if not found:
        raise _no_table(path, symbols, quantities, account, trades)
    sheet, rows, tops = next((entry for entry in found if _lists_trades(entry[0], entry[2][0]) == trades), found[0])
    header = tuple(sheet.row(tops[0])[: sheet.widths[tops[0]]])
    table = Table(sheet, header, _body(sheet, rows, tops, trades), account.decimal, "account.decimal")
    table.check_row_lengths()
    symbol, quantity = _column(table, symbols), _column(table, quantities)
    _check_run_on(table, quantity)
    return Export(_one_level(table), symbol, quantity, rows[rows < tops[0]])


def _column(table: Table, names: tuple[str, ...]) -> int:
    column = table.find(*names)
    column = find_like(table, names) if column is None else column
    assert column is not None, "the header was chosen for having it"
    return column


def _header_rows(
    sheet: Sheet, rows: np.ndarray, symbols: tuple[str, ...], quantities: tuple[str, ...], trades: bool
) -> list[int]:
    """The header of the wanted table, and all headers after it."""
    wanted = [set(map(key, names)) for names in (symbols, quantities)]
    tops = []
    for row in rows.tolist():
        cells = sheet.row(row)
        headings = {*map(key, cells), *map(bare, cells)}
        if all(names & headings for names in wanted):
            tops.append(row)
    sections = [top for top in tops if _section(sheet, top).endswith("trades" if trades else "positions")]
    fitting = [top for top in tops if _lists_trades(sheet, top) == trades]
    return sections or [top for top in tops if top >= (fitting or tops)[0]]


def _section(sheet: Sheet, top: int) -> str:
    """Interactive Brokers starts each row with the name of its section, and then with Header, Data or Total."""
    cells = sheet.row(top)
    return key(cells[0]) if cells[1] == "Header" else ""


def _lists_trades(sheet: Sheet, top: int) -> bool:
    return not _TRADE_HEADINGS.isdisjoint(map(key, sheet.row(top)))


def _body(sheet: Sheet, rows: np.ndarray, tops: list[int], trades: bool) -> np.ndarray:
    """The rows under the first header, across page breaks. No second table of the same kind is passed over."""
    first, end = tops[0], len(sheet)
    for top in tops[1:]:
        if sheet.row(top) != sheet.row(first) and _lists_trades(sheet, top) != trades:
            end = min(end, top)
        elif sheet.row(top) != sheet.row(first) or top > end or not _is_entry(sheet.row(rows[rows < top][-1])):
            raise InputError(
                f"{sheet.where(top)} starts a second table, which may be of another account; export one account, or "
                "put all rows under one line of headings"
            )
    body = [row for row in rows.tolist() if first < row < end and row not in tops]
    if _section(sheet, first):
        body = [row for row in body if sheet.row(row)[:2] == [sheet.row(first)[0], "Data"]]
    return np.array(body, np.intp)


def _is_entry(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not TOTAL.fullmatch(cells[0])


def _one_level(table: Table) -> Table:
    """Some exports list each position and then its lots, or each order and then its executions."""
    levels = [key(level) for level in texts(table, table.find("DataDiscriminator", "LevelOfDetail"))]
    top = next((level for level in ("summary", "order", "trade", "execution") if level in levels), None)
    return table if top is None else table.select([row for row, level in enumerate(levels) if level in (top, "")])


def _check_run_on(table: Table, quantity: int) -> None:
    if quantity + 1 < len(table.header) and not table.header[quantity + 1].strip():
        for row, text in enumerate(table.texts(quantity + 1)):
            if re.match(r"\d", text):
                raise InputError(
                    f"{table.where(row)}: the quantity seems to run on into the next cell ({text!r}); put quotes "
                    "around it, or give that column a heading"
                )


def _no_table(
    path: Path, symbols: tuple[str, ...], quantities: tuple[str, ...], account: Account, trades: bool
) -> InputError:
    table = read_table(path, quantities, encoding=account.encoding)
    named = find_like(table, symbols) is not None
    missing, column = ("quantity (or shares, units)", "quantity") if named else ("asset (or symbol, ticker)", "asset")
    setting = "" if trades else f", or name the heading in account.{column}_column"
    return InputError(
        f"{path} has no column headed {missing}; its headings are {', '.join(map(repr, table.header))}. Start it with "
        f"the line asset,quantity{setting}. Give numbers of shares, not weights or amounts"
    )
