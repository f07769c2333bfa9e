"""Deciding from a block's headings which columns hold which asset."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import pyarrow.compute as pc

from portfolio.errors import InputError, suggest
from portfolio.market.layouts import headings as words
from portfolio.market.layouts.blocks import Block
from portfolio.market.layouts.headings import meaning
from portfolio.market.panel import Kind, listing
from portfolio.market.reading.dates import read_date
from portfolio.market.reading.limits import check_assets
from portfolio.market.reading.numbers import is_missing, is_number
from portfolio.market.reading.sheet import distinct
from portfolio.market.source import TABLE_SUFFIX

_FILE_NAME_NOISE = re.compile(
    r"^(?:HistoricalData|HistoricalPrices|Download Data|MacroTrends_Data_Download)[ _-]+(?:(?:STOCK|FUND)_US_[A-Z]+_)?"
    r"|[ _-]+(?:(?:Stock |ETF )?Price History|Historical (?:Data|Prices)|history|prices|returns|daily)(?: \(\d+\))?$"
    r"| \(\d+\)$",
    re.IGNORECASE,
)
_SPOILT_NUMBER = re.compile(r"\D{0,6}\d+([.,]\d{3})*[.,]\d+\D{0,6}")


@dataclass
class Columns:
    """For each asset, its column of values and, where that is adjusted, its column of plain closes.

    In a long table `ticker` is the column that names the assets, and the lists have one entry for all of them.
    """

    layout: str
    header: list[str]
    labels: list[str]
    values: list[int]
    closes: list[int]
    ticker: int | None = None
    currencies: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def assign_columns(block: Block, file: str, kind: Kind, chosen: str | None) -> Columns:
    """`chosen` is the heading that the user picked, if any."""
    others = [column for column in range(block.sheet.width) if column != block.date_column]
    rows = [row for row in block.headings if any(row[column] for column in others)]
    if not rows:
        return _headless(block, file, others)
    fields = next((row for row in reversed(rows) if words.are_fields(_without_tickers(row, others), chosen)), None)
    if fields:
        _spread_merged(fields, rows, others)
    main = fields or _name_row(rows, block.date_column, others)
    if (ticker := _ticker_column(block, main, others, fields is not None)) is not None:
        columns = _long(block, main, ticker, others, kind, chosen)
    elif fields:
        columns = _by_field(block, file, _asset_row(block, rows, fields, others), fields, others, kind, chosen)
    elif pairs := _split_headings(main, others, chosen):
        columns = _by_field(block, file, *pairs, others, kind, chosen)
        columns.header = main
    elif chosen:
        raise InputError(
            f"{block.sheet.name} has no column {chosen!r}{suggest(chosen, main) or '; correct data.column'}"
        )
    else:
        columns = _wide(block, main, others, kind)
    columns.currencies = _stated_currencies(block, rows, main, others)
    return columns


def asset_in_file_name(file: str) -> str:
    stem = TABLE_SUFFIX.sub("", PurePath(file).name)
    return _FILE_NAME_NOISE.sub("", stem).strip() or stem


def _spread_merged(fields: list[str], rows: list[list[str]], others: list[int]) -> None:
    """A field in a merged cell stands over all the assets that are named below it."""
    below = rows[rows.index(fields) + 1 :]
    for column in others:
        if not fields[column] and column - 1 in others and any(row[column] for row in below):
            fields[column] = fields[column - 1]


def _without_tickers(row: list[str], others: list[int]) -> list[str]:
    return [row[column] for column in others if meaning(row[column]) not in words.TICKER + words.DATE]


def _headless(block: Block, file: str, others: list[int]) -> Columns:
    filled = [column for column in others if _sample(block, column)]
    if len(filled) != 1:
        raise InputError(
            f"{block.sheet.where(block.runs[0][0])}: no row of headings lies above the first date; "
            "add one, such as Date,AAPL,MSFT"
        )
    return Columns("one asset", [""] * block.sheet.width, [asset_in_file_name(file)], filled, filled)


def _name_row(rows: list[list[str]], date_column: int, others: list[int]) -> list[str]:
    """Of several rows of headings, the one that names assets, not their groups or units."""

    def merit(row: list[str]) -> tuple[bool, int, bool, bool]:
        corner, names = meaning(row[date_column]), {row[column] for column in others} - {""}
        units = corner not in words.DATE and _holds_units(row, date_column, others)
        return not units, len(names), corner in words.TICKER[:9], corner in words.DATE

    return max(reversed(rows), key=merit)


def _holds_units(row: list[str], date_column: int, others: list[int]) -> bool:
    corner = meaning(row[date_column])
    if corner in words.TICKER[:4]:
        return False
    return corner in words.UNIT_HEADING or all(words.is_unit(row[column]) for column in others if row[column])


def _sample(block: Block, column: int, most: int = 50) -> list[str]:
    """Some of the column's distinct values."""
    cells = pc.unique(block.sheet.column(column, block.rows))
    return [text for text in distinct(cells[:most])[0] if not is_missing(text)]


def _is_text(block: Block, column: int) -> bool:
    cells = block.sheet.column(column, block.rows)
    texts = distinct(pc.unique(cells))[0]
    return not any(is_number(text) or _SPOILT_NUMBER.fullmatch(text) for text in texts) and not all(
        map(is_missing, texts)
    )


def _text_columns(block: Block, others: list[int]) -> list[int]:
    """Columns without one number. A few rows rule out nearly all of them."""
    rows = block.rows
    cells, _ = block.sheet.block(rows[np.linspace(0, len(rows) - 1, 5, dtype=int)], others)
    wordy = pc.match_substring_regex(cells, r"[^-+\d.,eE\s]|\d[-.]\d+[-.]\d").to_numpy(zero_copy_only=False)
    wordy = wordy.reshape(-1, len(others)).any(axis=0)
    last, first = block.sheet.row(rows[-1]), block.sheet.row(rows[0])
    blank = [not (first[column] or last[column]) for column in others]
    suspects = [column for column, *flags in zip(others, wordy, blank, strict=True) if any(flags)]
    return [
        column
        for column in suspects
        if not is_number(last[column]) and not is_number(first[column]) and _is_text(block, column)
    ]


def _ticker_column(block: Block, header: list[str], others: list[int], has_fields: bool) -> int | None:
    if len(others) > 100:
        return None
    rows = block.rows
    repeats = len(pc.unique(block.sheet.column(block.date_column, rows))) <= 0.75 * len(rows)
    named = [column for column in others if meaning(header[column]) in words.TICKER]
    for column in sorted(named, key=lambda column: words.TICKER.index(meaning(header[column]))):
        if has_fields or repeats or (len(others) == 2 and _is_text(block, column)):
            return column
    texts = _text_columns(block, others) if repeats else []
    return next((column for column in texts if len(_sample(block, column)) > 1), None)


def _pick_fields(block: Block, fields: dict[int, str], kind: Kind, chosen: str | None) -> tuple[int, int] | None:
    """The columns of the value and of the plain close among one asset's fields."""
    keys = {column: meaning(heading) for column, heading in fields.items()}

    def first(names: tuple[str, ...]) -> int | None:
        for name in names:
            found = [column for column in keys if keys[column] == name]
            if len(found) > 1:
                raise InputError(
                    f"{block.sheet.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
                    f"{fields[found[0]]!r}; remove one, or name their assets in a row above"
                )
            if found:
                return found[0]
        return None

    close = first(words.CLOSE)
    if chosen:
        exact = [column for column in fields if fields[column] == chosen]
        value = exact[0] if len(exact) == 1 else first((meaning(chosen),))
    elif kind == "returns":
        value = first(words.RETURN + words.CLOSE + words.ADJUSTED)
    else:
        value = first(words.ADJUSTED + words.CLOSE + words.RETURN)
    if value is None:
        return None
    return value, close if close is not None and keys[value] in words.ADJUSTED else value


def _long(block: Block, header: list[str], ticker: int, others: list[int], kind: Kind, chosen: str | None) -> Columns:
    fields = {column: header[column] for column in others if column != ticker and header[column]}
    picked = _pick_fields(block, fields, kind, chosen)
    if picked is None:
        numeric = [column for column in fields if any(map(is_number, _sample(block, column)))]
        unsuitable = words.HIGH_LOW + words.OTHER_FIELDS
        if chosen or len(numeric) != 1 or meaning(fields[numeric[0]]) in unsuitable:
            raise _no_value_column(block, list(fields.values()), kind)
        picked = numeric[0], numeric[0]
    value, close = picked
    return Columns(f"long, from {header[value]!r}", header, [""], [value], [close], ticker)


def _no_value_column(block: Block, headings: list[str], kind: Kind) -> InputError:
    return InputError(
        f"{block.sheet.name}: it is not clear which of the columns {listing(headings)} holds the {kind}; "
        "name it in data.column"
    )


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


def _split_headings(header: list[str], others: list[int], chosen: str | None) -> tuple[list[str], list[str]] | None:
    """The assets and the fields, where each heading holds both. `AAA` beside `AAA Volume` is its price."""
    pairs = {column: words.split_heading(header[column]) for column in others if header[column]}
    owners = {pair[0] for pair in pairs.values() if pair and meaning(pair[1]) not in words.CLOSE}
    assets, fields = [""] * len(header), [""] * len(header)
    for column, pair in pairs.items():
        if header[column] in owners:
            pair = header[column], "Price"
        if pair is None:
            return None
        assets[column], fields[column] = pair
    keys = [meaning(name) for name in fields]
    valued = {asset for asset, name in zip(assets, keys, strict=True) if name in words.VALUES}
    # Funds called "US Value" and "Low Vol" are not fields of US and Low.
    telling = set(keys) - words.VAGUE - {""} and valued == set(assets) - {""}
    return (assets, fields) if telling or (chosen and meaning(chosen) in keys) else None


def _by_field(
    block: Block,
    file: str,
    assets: list[str] | None,
    fields: list[str],
    others: list[int],
    kind: Kind,
    chosen: str | None,
) -> Columns:
    grouped: dict[str, dict[int, str]] = {}
    own_name = block.asset or asset_in_file_name(file)
    for column in others:
        if fields[column]:
            grouped.setdefault(assets[column] if assets else own_name, {})[column] = fields[column]
    check_assets(len(grouped), block.sheet.name)
    picks = [_pick_fields(block, own, kind, chosen) for own in grouped.values()]
    if None in picks or "" in grouped:
        raise _no_value_column(block, list(dict.fromkeys(filter(None, fields))), kind)
    values, closes = map(list, zip(*filter(None, picks), strict=True))
    used = " or ".join(dict.fromkeys(repr(fields[column]) for column in values))
    header = [f"{asset} {name}".strip() for asset, name in zip(assets, fields, strict=True)] if assets else fields
    shape = "one asset" if len(grouped) == 1 else "fields by asset"
    return Columns(f"{shape}, from {used}", header, list(grouped), values, closes)


def _wide(block: Block, header: list[str], others: list[int], kind: Kind) -> Columns:
    name, warnings = block.sheet.name, []
    headings = [header[column] for column in others if header[column]]
    check_assets(len(headings), name)
    if words.may_be_fields(headings):
        raise InputError(f"{_no_value_column(block, headings, kind)}, or rename them if each is an asset")
    texts = _text_columns(block, others)
    for column in texts:
        if column < others[-1] and header[column + 1] and all(map(read_date, _sample(block, column))):
            if block.sheet.column(column, block.rows) != block.sheet.column(block.date_column, block.rows):
                raise InputError(f"{name}: column {column + 1} holds other dates; keep one column of dates")
        else:
            warnings.append(f"{name}: column {header[column] or column + 1} holds no numbers and is left out")
    first_at: dict[str, int] = {}
    for column in others:
        label = header[column]
        if column in texts or _is_row_counter(block, column, label):
            continue
        if _is_beside_the_point(block, column, label):
            warnings.append(f"{name}: column {label} is no asset and is left out")
        elif not label or label.startswith("Unnamed: "):
            if _sample(block, column):
                raise _unnamed(block, column)
        elif first_at.setdefault(label, column) != column:
            raise InputError(
                f"{name}: columns {first_at[label] + 1} and {column + 1} are both named {label!r}; rename or remove one"
            )
    if not first_at:
        raise InputError(f"{name} has dates but no column of numbers beside them; add one for each asset")
    columns = list(first_at.values())
    if words.SUMMARY.fullmatch(last := header[columns[-1]]) and not words.may_be_ticker(last):
        warnings.append(f"{name}: column {last} is read as an asset; if it sums up the others, list it in data.exclude")
    layout = "wide" if block.sheet.row_word != "column" else "wide, with dates across"
    return Columns(layout, header, list(first_at), columns, columns, warnings=warnings)


def _is_beside_the_point(block: Block, column: int, heading: str) -> bool:
    """A volume, or a part of the date that was added for sorting. DAY and YEAR are tickers too."""
    name = meaning(heading)
    return name in words.VOLUME or (name in words.CALENDAR and all(map(str.isdigit, _sample(block, column))))


def _is_row_counter(block: Block, column: int, heading: str) -> bool:
    """The index that pandas and R write before the data."""
    if column > block.date_column or meaning(heading) not in ("", "unnamed0", "index", "no", "nr", "row", "id"):
        return False
    texts = distinct(block.sheet.column(column, block.rows))[0]
    return len(texts) == len(block.rows) and all(text.isdigit() for text in texts)


def _unnamed(block: Block, column: int) -> InputError:
    rows = block.rows
    row = next(row for row in rows if not is_missing(block.sheet.row(row)[column]))
    return InputError(
        f"{block.sheet.where(row)}: column {column + 1} has a value but no heading; name every column, the dates' too, "
        "or put quotes around a number that holds the separator"
    )


def _stated_currencies(block: Block, rows: list[list[str]], main: list[str], others: list[int]) -> set[str]:
    stated = {
        row[column].strip("()[]")
        for row in rows
        if row is not main and _holds_units(row, block.date_column, others)
        for column in others
    }
    for column in others[:100]:
        if meaning(main[column]) in words.CURRENCY_HEADING:
            stated.update(_sample(block, column))
    return {unit for unit in stated if re.fullmatch("[A-Z]{2}[A-Za-z]", unit)}
