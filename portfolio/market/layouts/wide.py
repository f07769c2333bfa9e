"""Tables with one column for each asset."""

import numpy as np

from portfolio.errors import InputError
from portfolio.market.layouts import headings as words
from portfolio.market.layouts.blocks import Block
from portfolio.market.layouts.columns import Columns, no_value_column, sample, text_columns
from portfolio.market.layouts.headings import meaning
from portfolio.market.panel import Kind
from portfolio.market.reading.dates import read_date
from portfolio.market.reading.limits import check_assets
from portfolio.market.reading.numbers import is_missing, parse_numbers
from portfolio.market.reading.sheet import distinct


def wide_columns(block: Block, header: list[str], others: list[int], kind: Kind) -> Columns:
    name, warnings = block.sheet.name, []
    headings = [header[column] for column in others if header[column]]
    check_assets(len(headings), name)
    if words.may_be_fields(headings):
        raise InputError(f"{no_value_column(block, headings, kind)}, or rename them if each is an asset")
    texts = text_columns(block, others)
    for column in texts:
        if column < others[-1] and header[column + 1] and all(map(read_date, sample(block, column))):
            if block.sheet.column(column, block.rows) != block.sheet.column(block.date_column, block.rows):
                raise InputError(f"{name}: column {column + 1} holds other dates; keep one column of dates")
        else:
            warnings.append(f"{name}: column {header[column] or column + 1} holds no numbers and is left out")
    first_at: dict[str, int] = {}
    first_row = block.sheet.row(block.rows[0])
    for column in others:
        label = header[column]
        if column in texts or _is_row_counter(block, column, label):
            continue
        if _is_beside_the_point(block, column, label) or _marks_rows(block, column, label, first_row[column]):
            warnings.append(f"{name}: column {label} is no asset and is left out")
        elif not label or label.startswith("Unnamed: "):
            if sample(block, column):
                raise _unnamed(block, column)
        elif first_at.setdefault(label, column) != column:
            raise InputError(
                f"{name}: columns {first_at[label] + 1} and {column + 1} are both named {label!r}; rename or remove one"
            )
    if not first_at:
        raise InputError(f"{name} has dates but no column of numbers beside them; add one for each asset")
    columns = list(first_at.values())
    if words.SUMMARY.fullmatch(last := header[columns[-1]]) and not words.may_be_ticker(last):
        if _sums_up(block, columns):
            del first_at[last], columns[-1]
            warnings.append(f"{name}: column {last} sums up the others and is left out")
        else:
            warnings.append(f"{name}: column {last} is read as an asset; if it is none, list it in data.exclude")
    layout = "wide" if block.sheet.row_word != "column" else "wide, with dates across"
    return Columns(layout, header, list(first_at), columns, columns, warnings=warnings)


def _is_beside_the_point(block: Block, column: int, heading: str) -> bool:
    """A volume, or a part of the date that was added for sorting. DAY and YEAR are tickers too."""
    name = meaning(heading)
    return name in words.VOLUME or (name in words.CALENDAR and all(map(str.isdigit, sample(block, column))))


def _marks_rows(block: Block, column: int, heading: str, first: str) -> bool:
    """Whether a column counts the rows, or repeats their dates as a number. Its first cell rules out nearly all."""
    rows = block.rows
    if not first.isdigit() or len(rows) < 5 or (words.may_be_ticker(heading) and heading != "N"):
        return False
    if int(first) in (0, 1, len(rows) - 1, len(rows)):
        texts = distinct(block.sheet.column(column, rows))[0]
        return any(set(texts) == set(map(str, range(start, start + len(rows)))) for start in (0, 1))
    return all(_same_day(block.sheet.row(row)[column], block.dates.text(row)) for row in (rows[0], rows[-1]))


def _same_day(*texts: str) -> bool:
    """To within the day that a time zone can make."""
    one, other = ({day.toordinal() for day in (read_date(text) or ())[:2] if day} for text in texts)
    return any(abs(day - rival) <= 1 for day in one for rival in other)


def _sums_up(block: Block, columns: list[int]) -> bool:
    """Whether the last column is the sum or the average of the others, as in a pivot table."""
    cells, typed = block.sheet.block(block.rows[-20:], columns)
    for decimal in ".,":
        values, _, bad = parse_numbers(cells, decimal, typed)
        *parts, whole = np.nan_to_num(values).reshape(-1, len(columns)).T
        if bad is None and len(parts) > 1:
            return any(np.allclose(np.sum(parts, axis=0) / count, whole, rtol=1e-3) for count in (1, len(parts)))
    return False


def _is_row_counter(block: Block, column: int, heading: str) -> bool:
    """The index that pandas and R write before the data."""
    if column > block.date_column or meaning(heading) not in (
        "",
        "unnamed0",
        "level0",
        "index",
        "no",
        "nr",
        "row",
        "id",
    ):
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
