"""Telling a block's layout from its headings."""

import re

import pyarrow.compute as pc

from portfolio.errors import InputError, suggest
from portfolio.market.layouts import headings as words
from portfolio.market.layouts.blocks import Block
from portfolio.market.layouts.columns import Columns, asset_in_file_name, is_text, sample, text_columns
from portfolio.market.layouts.fields import by_field, long_columns, split_headings
from portfolio.market.layouts.headings import meaning
from portfolio.market.layouts.wide import wide_columns
from portfolio.market.panel import Kind


def assign_columns(block: Block, file: str, kind: Kind, chosen: str | None) -> Columns:
    """`chosen` is the heading that the user picked, if any."""
    others = [column for column in range(block.sheet.width) if column != block.date_column]
    rows = [words.unnumbered(row) for row in block.headings if any(row[column] for column in others)]
    if not rows:
        return _headless(block, file, others)
    fields = next((row for row in reversed(rows) if words.are_fields(_without_tickers(row, others), chosen)), None)
    if fields:
        _spread_merged(fields, rows, others)
    main = fields or _name_row(rows, block.date_column, others)
    if (ticker := _ticker_column(block, main, others, fields is not None)) is not None:
        columns = long_columns(block, main, ticker, others, kind, chosen)
    elif fields and ((assets := _asset_row(block, rows, fields, others)) or not _name_assets(fields, others)):
        columns = by_field(block, file, assets, fields, others, kind, chosen)
    elif pairs := split_headings(main, others, chosen):
        columns = by_field(block, file, *pairs, others, kind, chosen)
        columns.header = main
    elif chosen:
        raise InputError(
            f"{block.sheet.name} has no column {chosen!r}{suggest(chosen, main) or '; correct data.column'}"
        )
    else:
        columns = wide_columns(block, main, others, kind)
    columns.currencies = _stated_currencies(block, rows, main, others)
    return columns


def _name_assets(fields: list[str], others: list[int]) -> bool:
    """`Close (AAA), Close (BBB)`, unlike `Close (USD)`."""
    pairs = [words.split_heading(fields[column]) for column in others if fields[column]]
    assets = {pair[0] for pair in pairs if pair}
    return all(pairs) and len(assets) > 1 and len({pair[1] for pair in pairs if pair}) * len(assets) == len(pairs)


def _spread_merged(fields: list[str], rows: list[list[str]], others: list[int]) -> None:
    """A field in a merged cell stands over all the assets that are named below it."""
    below = rows[rows.index(fields) + 1 :]
    for column in others:
        if not fields[column] and column - 1 in others and any(row[column] for row in below):
            fields[column] = fields[column - 1]


def _without_tickers(row: list[str], others: list[int]) -> list[str]:
    return [row[column] for column in others if meaning(row[column]) not in words.TICKER + words.DATE]


def _headless(block: Block, file: str, others: list[int]) -> Columns:
    filled = [column for column in others if sample(block, column)]
    if len(filled) != 1:
        raise InputError(
            f"{block.sheet.where(block.runs[0][0])}: no row of headings lies above the first date; "
            "add one, such as Date,AAPL,MSFT"
        )
    return Columns("one asset", [""] * block.sheet.width, [asset_in_file_name(file)], filled, filled)


def _name_row(rows: list[list[str]], date_column: int, others: list[int]) -> list[str]:
    """Of several rows of headings, the one that names assets, not their groups or units."""

    def merit(row: list[str]) -> tuple[bool, int, bool, bool, bool]:
        corner, names = meaning(row[date_column]), {row[column] for column in others} - {""}
        units = corner not in words.DATE and _holds_units(row, date_column, others)
        return not units, len(names), corner in words.TICKER[:9], corner in words.DATE, not "".join(names).isdigit()

    return max(reversed(rows), key=merit)


def _holds_units(row: list[str], date_column: int, others: list[int]) -> bool:
    corner = meaning(row[date_column])
    if corner in words.TICKER[:4]:
        return False
    return corner in words.UNIT_HEADING or all(words.is_unit(row[column]) for column in others if row[column])


def _ticker_column(block: Block, header: list[str], others: list[int], has_fields: bool) -> int | None:
    if len(others) > 100:
        return None
    rows = block.rows
    repeats = len(pc.unique(block.sheet.column(block.date_column, rows))) <= 0.75 * len(rows)
    named = [column for column in others if meaning(header[column]) in words.TICKER]
    for column in sorted(named, key=lambda column: words.TICKER.index(meaning(header[column]))):
        if has_fields or repeats or (len(others) == 2 and is_text(block, column)):
            return column
    texts = text_columns(block, others) if repeats else []
    return next((column for column in texts if len(sample(block, column)) > 1), None)


def _asset_row(block: Block, rows: list[list[str]], fields: list[str], others: list[int]) -> list[str] | None:
    """The row that says whose each field is. A merged cell names the columns to its right too."""
    used = [column for column in others if fields[column]]
    keys = [meaning(fields[column]) for column in used]
    repeated = len(set(keys)) < len(keys)
    candidates = [row for row in rows if row is not fields and not _holds_units(row, block.date_column, used)]
    if not repeated:
        # Over a single asset's fields, only a row that says so names it.
        corners = [meaning(row[block.date_column]) for row in candidates]
        candidates = [
            row
            for row, corner in zip(candidates, corners, strict=True)
            if (corner in words.TICKER[:4] or (not corner and all(row[column] for column in used)))
            and len({row[column] for column in used} - {""}) == 1
        ]
    if not candidates:
        return None
    names = list(_name_row(candidates, block.date_column, used))
    for column in others:
        if not names[column] and column - 1 in others:
            names[column] = names[column - 1]
    return names


def _stated_currencies(block: Block, rows: list[list[str]], main: list[str], others: list[int]) -> set[str]:
    stated = {
        row[column].strip("()[]")
        for row in rows
        if row is not main and _holds_units(row, block.date_column, others)
        for column in others
    }
    for column in others[:100]:
        if meaning(main[column]) in words.CURRENCY_HEADING:
            stated.update(sample(block, column))
    return {unit for unit in stated if re.fullmatch("[A-Z]{2}[A-Za-z]", unit)}
