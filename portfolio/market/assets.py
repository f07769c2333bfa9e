"""The table of labels and numbers for each asset."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from portfolio.errors import InputError
from portfolio.market.layouts.headings import SUMMARY, TICKER, is_unit
from portfolio.market.reading.limits import MAX_ASSETS
from portfolio.market.reading.numbers import is_missing, is_number
from portfolio.market.reading.sheet import key
from portfolio.market.reading.table import Table, read_table
from portfolio.market.source import DataSource
from portfolio.wording import listing


def read_assets(path: str, labels: Sequence[str], source: DataSource) -> tuple[pd.DataFrame, list[str]]:
    """The table by asset, and warnings. Columns of numbers are floats; in the others None marks an empty cell."""
    table = read_table(path, TICKER, decimal=source.decimal, encoding=source.encoding)
    if len(table) > 10 * MAX_ASSETS:
        raise InputError(f"{path} has {len(table):,} rows, far past the limit of {MAX_ASSETS:,} assets; keep fewer")
    column = _label_column(table, labels)
    if table.header[column] in labels and table.header[column] not in table.texts(column):
        raise InputError(f"{path} starts with the asset {table.header[column]}; add headings above it: asset,sector")
    # An asset whose name is missing is warned of below, with all those that have no row.
    table = asset_rows(table.select(list(map(bool, table.texts(column)))), column, labels)
    names = respell(table.texts(column), labels)
    if not set(names) & set(labels):
        raise InputError(
            f"{path} describes none of the assets ({listing(labels, 3)}); "
            "it needs a row of headings, and a column that names each asset as the data does"
        )
    warnings = list(table.warnings)
    content = {}
    for other, heading in enumerate(table.header):
        if other != column and (heading or any(table.texts(other))):
            if not heading or heading in content:
                raise InputError(f"{path}: column {other + 1} needs a heading of its own; name it")
            content[heading] = _values(table, other, warnings)
    frame = pd.DataFrame(content, pd.Index(names, name="asset"))
    return _without_repeats(frame, table, labels), warnings + undescribed(frame, labels, path)


def undescribed(frame: pd.DataFrame, labels: Sequence[str], name: str) -> list[str]:
    absent = [label for label in labels if label not in frame.index]
    return [f"{name} has no row for {listing(absent)}, so no limit by label covers them"] if absent else []


def _label_column(table: Table, labels: Sequence[str]) -> int:
    """The column that names most of the assets."""
    wanted = {key(label) for label in labels}
    hits = [len(wanted & set(map(key, table.texts(column)))) for column in range(len(table.header))]
    return hits.index(max(hits))


def asset_rows(table: Table, column: int, labels: Sequence[str]) -> Table:
    """Without the units below the headings, and the totals and notes below the assets."""
    names, known = table.texts(column), set(labels)
    keep = np.ones(len(names), bool)
    for row in reversed(range(len(names))):
        cells = list(filter(None, table.sheet.row(table.rows[row])))
        is_note = len(cells) == 1 and len(table.header) > 1 and " " in cells[0]
        if names[row] in known or not (is_note or any(SUMMARY.fullmatch(cell.rstrip(":")) for cell in cells)):
            break
        keep[row] = False
    if len(names) > 1 and names[0] not in known:
        keep[0] &= not all(map(is_unit, filter(None, table.sheet.row(table.rows[0]))))
    table = table.select(keep)
    if "" in (names := table.texts(column)):
        raise InputError(f"{table.where(names.index(''))}: the asset is missing; fill it in or remove the row")
    return table


def respell(names: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Each name as `labels` spells it, where it differs from just one of them in case or punctuation alone."""
    exact, taken = set(labels), set(names)
    counts = Counter(map(key, labels))
    spelling = {key(label): label for label in labels if counts[key(label)] == 1 and label not in taken}
    return [name if name in exact else spelling.get(key(name), name) for name in names]


def _values(table: Table, column: int, warnings: list[str]) -> np.ndarray:
    texts = table.texts(column)
    filled = [text for text in texts if not is_missing(text)]
    is_code = key(table.header[column]) in TICKER or any(text[:1] == "0" and text[1:].isdigit() for text in filled)
    if filled and not is_code and sum(map(is_number, filled)) * 2 >= len(filled):
        return table.numbers(column)
    # "technology" would escape a limit on "Technology". Signs count: the ratings A+ and A- differ.
    usual: dict[str, str] = {}
    for text, _ in Counter(texts).most_common():
        if usual.setdefault(_label_key(text), text) != text:
            warnings.append(
                f"{table.where(texts.index(text), column)}: {text!r} is taken as {usual[_label_key(text)]!r}"
            )
    # Merged cells leave all but their first row empty. A column with one label only marks some assets on purpose.
    if "" in usual and len(usual) > 2:
        warnings.append(
            f"{table.where(texts.index(''), column)} has no label ({texts.count('')} such rows), so no limit covers it"
        )
    return np.array([usual[_label_key(text)] or None for text in texts], object)


def _label_key(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def _without_repeats(frame: pd.DataFrame, table: Table, labels: Sequence[str]) -> pd.DataFrame:
    """Rows that are about none of the assets, such as subtotals and cash, may disagree."""
    repeated = frame.index.duplicated()
    if not repeated.any():
        return frame
    clashes = repeated & frame.index.isin(labels) & ~frame.reset_index(allow_duplicates=True).duplicated().to_numpy()
    if clashes.any():
        row = int(clashes.argmax())
        raise InputError(f"{table.where(row)}: {frame.index[row]} is described twice, differently; keep one row")
    return frame[~repeated]
