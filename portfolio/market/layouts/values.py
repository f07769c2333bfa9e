"""From a block of dated rows to a panel of checked numbers."""

import re

import numpy as np

from portfolio.errors import InputError
from portfolio.market.layouts.blocks import Block
from portfolio.market.layouts.columns import Columns
from portfolio.market.layouts.headings import meaning, speaks_of_percent
from portfolio.market.layouts.recognise import assign_columns
from portfolio.market.panel import Kind, Panel, gather
from portfolio.market.plausible import check_not_bars, checked_prices, checked_returns
from portfolio.market.reading.limits import check_assets, check_cells
from portfolio.market.reading.numbers import Numbers
from portfolio.market.reading.sheet import distinct, key
from portfolio.market.reading.table import Table
from portfolio.market.source import DataSource


def read_block(block: Block, file: str, kind: Kind, source: DataSource) -> Panel:
    """Rows outside the source's dates and assets that it excludes are not read, so a fault in them does no harm."""
    columns = assign_columns(block, file, kind, source.column)
    table = Table(block.sheet, tuple(columns.header), block.rows, source.decimal)
    _check_row_lengths(table, block)
    _check_date_is_whole(table, block)
    days = block.dates.days(block.rows, block.sheet.where, source.day_first, source.timezone)
    _check_no_stray_date(days, table)
    wanted = source.covers(days)
    if columns.ticker is None:
        labels, owners = columns.labels, None
    else:
        labels, owners = _tickers(table, columns, days)
        wanted &= np.array([label not in source.exclude for label in labels])[owners]
        owners = owners[wanted]
    table, days = table.select(wanted), days[wanted]

    def read(chosen: list[int]) -> tuple[np.ndarray, set[str]]:
        numbers = _numbers(table, chosen, [label not in source.exclude for label in columns.labels])

        def where(row: int, place: int) -> str:
            return table.where(row, chosen[place])

        if kind == "returns":
            if source.percent is None and numbers.units is None:
                _check_headings_not_percent(table, chosen, block.title)
            values = checked_returns(numbers, source.percent, table.name, where)
        else:
            if columns.layout == "wide":
                check_not_bars(numbers.values, columns.labels, table.name)
            values = checked_prices(numbers, where)
        units = set() if numbers.units is None else set(np.unique(numbers.units).tolist()) - {"", "%"}
        return _by_day(values, days, owners, labels, table, kind), units

    _check_not_logarithmic(table, columns, block.title if kind == "returns" else "")
    values, units = read(columns.values)
    closes = None
    if columns.closes != columns.values:
        closes = read(columns.closes)[0]
        values = np.where(np.isnan(values).all(axis=0), closes, values)
        closes = np.where(np.isnan(closes).all(axis=0), values, closes)
    # A guessed encoding can spoil only a name.
    warnings = (*(() if "".join(labels).isascii() else block.sheet.warnings), *block.warnings, *columns.warnings)
    currencies = frozenset(units | columns.currencies)
    return Panel(table.name, kind, tuple(labels), np.unique(days), values, closes, columns.layout, currencies, warnings)


def _numbers(table: Table, columns: list[int], wanted: list[bool]) -> Numbers:
    """The columns' numbers, with NaN for those that are not wanted."""
    if all(wanted):
        return table.matrix(columns)
    part = table.matrix(np.compress(wanted, columns))
    values = np.full((len(table), len(columns)), np.nan)
    values[:, wanted] = part.values
    if part.units is None:
        return Numbers(values)
    units = np.full(values.shape, "", part.units.dtype)
    units[:, wanted] = part.units
    return Numbers(values, units)


def _check_row_lengths(table: Table, block: Block) -> None:
    """A row with a cell too many or too few has its values under the wrong headings."""
    sheet, rows = table.sheet, table.rows
    widths = sheet.widths[rows]
    usual = int(np.bincount(widths).argmax())
    headed = max((place + 1 for cells in block.headings for place, cell in enumerate(cells) if cell), default=usual)
    for row in rows[widths > headed] if usual <= headed else [*rows[widths > usual][:1], rows[0]]:
        if any(sheet.row(row)[headed:]):
            raise InputError(
                f"{sheet.where(row)} has more cells than the {headed} headings; name every column, "
                "and put quotes around a number that holds the separator"
            )
    for place in np.flatnonzero((widths < min(usual, headed)) & (widths > 1)):
        # Some programs omit empty cells at the end of a row, and then the rows around it lack those values too.
        around = [rows[other] for other in (place - 1, place + 1) if 0 <= other < len(rows)]
        if sheet.separator == " " or all(sheet.widths[row] >= usual and sheet.row(row)[headed - 1] for row in around):
            raise InputError(
                f"{sheet.where(rows[place])} has {widths[place]} cells where the others have {usual}; "
                "complete the row, with an empty cell for a missing value"
            )


def _check_date_is_whole(table: Table, block: Block) -> None:
    keys = [meaning(heading) for heading in table.header[:4]]
    if meaning(table.header[block.date_column]) in ("year", "jahr") and {"month", "monat", "quarter"} & set(keys):
        raise InputError(f"{table.name} has its dates in several columns; join them in one, as 2024-01-31 or 2024-01")


def _check_no_stray_date(days: np.ndarray, table: Table) -> None:
    """A mistyped year or month lies far from every other date, in a file that is otherwise in order."""
    distinct_days = np.unique(days).astype(np.int64)
    if len(distinct_days) < 10:
        return
    numbers, steps = days.astype(np.int64), np.diff(distinct_days)
    far = 14 + 3 * np.median(steps)
    apart = np.concatenate(([True], steps > far, [True]))
    lonely = np.flatnonzero(np.isin(numbers[1:-1], distinct_days[apart[:-1] & apart[1:]])) + 1
    if len(lonely) and np.mean(np.abs(np.diff(numbers)) <= far) > 0.7:
        for row in lonely[np.abs(numbers[lonely + 1] - numbers[lonely - 1]) <= far][:1]:
            if days[row] not in (days[row - 1], days[row + 1]):
                raise InputError(
                    f"{table.where(row)}: {days[row]} stands between {days[row - 1]} and {days[row + 1]}, far from "
                    "every other date; correct it, or sort the rows if it is right"
                )


def _check_headings_not_percent(table: Table, columns: list[int], title: str) -> None:
    """Under such a heading a spreadsheet may hold 1.5, or 0.015 shown as 1.5%."""
    if (titled := speaks_of_percent(title)) or all(speaks_of_percent(table.header[column]) for column in columns):
        raise InputError(
            f"{table.name}: the heading {title[:80] if titled else table.header[columns[0]]!r} speaks of percent; "
            "set data.percent = true if 1.5 means 1.5%, or false if 0.015 does"
        )


def _check_not_logarithmic(table: Table, columns: Columns, title: str) -> None:
    for heading in (table.header[columns.values[0]], title):
        if re.search("(log(arithmic)?|ln)[-_ ]?ret|continuously compounded", heading, re.IGNORECASE):
            raise InputError(f"{table.name}: {heading[:80]!r} speaks of log returns; give simple returns, exp(r) − 1")


def _tickers(table: Table, columns: Columns, days: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The assets of a long table in order of appearance, and each row's place among them."""
    assert columns.ticker is not None
    texts, places = distinct(table.sheet.column(columns.ticker, table.rows))
    position = {label: place for place, label in enumerate(dict.fromkeys(texts))}
    labels, owners = list(position), np.array([position[text] for text in texts])[places]
    check_assets(len(labels), table.name)
    if "" in position:
        row = int(np.argmax(owners == position[""]))
        raise InputError(f"{table.where(row, columns.ticker)}: the asset is missing; fill it in or remove the row")
    spellings: dict[str, int] = {}
    for place, label in enumerate(labels):
        twin = spellings.setdefault(key(label) or label, place)
        if twin != place and not np.isin(days[owners == place], days[owners == twin]).any():
            rare, usual = sorted((twin, place), key=lambda owner: np.count_nonzero(owners == owner))
            raise InputError(
                f"{table.where(int(np.argmax(owners == rare)), columns.ticker)}: {labels[rare]!r} looks like another "
                f"spelling of {labels[usual]!r}; write both the same way, or rename one if the assets differ"
            )
    return labels, owners


def _by_day(
    values: np.ndarray, days: np.ndarray, owners: np.ndarray | None, labels: list[str], table: Table, kind: Kind
) -> np.ndarray:
    """The values with one row for each distinct day, rising, and one column for each label."""
    unique, rows = np.unique(days, return_inverse=True)
    width = values.shape[1]
    if owners is None:
        if len(unique) == len(days):
            return values if (unique == days).all() else values[np.argsort(days)]
        rows, owners = np.repeat(rows, width), np.tile(np.arange(width), len(days))
    check_cells(len(unique) * len(labels), table.name)
    flat, assets = values.ravel(), owners

    def clash(first: int, second: int) -> InputError:
        first, second = sorted((first, second))
        return InputError(
            f"{table.where(second // width)}: {labels[assets[first]]} has two {kind} on {days[first // width]}, "
            f"{flat[second]:.10g} here and {flat[first]:.10g} at {table.sheet.row_word} "
            f"{table.sheet.lines[table.rows[first // width]]}; keep one row for each day"
        )

    return gather((len(unique), len(labels)), rows, assets, flat, clash)
