"""A mean and a covariance read from files."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from portfolio.errors import InputError, suggest
from portfolio.market.assets import asset_rows, respell
from portfolio.market.data import GivenMoments
from portfolio.market.layouts.headings import TICKER, is_unit, speaks_of_percent
from portfolio.market.plausible import check_signs_agree
from portfolio.market.reading.limits import check_assets
from portfolio.market.reading.numbers import is_missing, is_number
from portfolio.market.reading.sheet import key
from portfolio.market.reading.table import Table, filled_rows, read_sheets
from portfolio.market.source import DataSource
from portfolio.wording import listing

MEAN = ("mean", "means", "expected return", "expected returns", "mean return", "exp return", "mu", "return")
_NO_MEAN = re.compile("volatility|variance|std|standarddev|weight$|weights$|price$|close$")
# Digits as coarse as this share of a variance were typed, not rounded, and excuse nothing more.
MOST_ROUNDING = 0.01


def read_given(mean_path: str, covariance_path: str, source: DataSource) -> tuple[GivenMoments, list[str]]:
    labels, matrix, rounding, warnings = _read_covariance(covariance_path, source)
    mean, more = _read_mean(mean_path, labels, source)
    _check_same_assets(list(mean.index), mean_path, labels, covariance_path)
    for name in source.exclude:
        if name not in mean.index:
            raise InputError(f"data.exclude names {name!r}, which is not in {mean_path}{suggest(name, labels)}")
    mean = mean.drop(list(source.exclude))
    if mean.empty:
        raise InputError("data.exclude lists every asset; keep at least one")
    covariance = pd.DataFrame(matrix, pd.Index(labels, name="asset"), labels, copy=False)
    if list(mean.index) != labels:
        covariance = covariance.loc[mean.index, list(mean.index)]
    given = GivenMoments(mean, covariance, rounding)
    return given, [*warnings, *more, *_unit_warnings(given, mean_path)]


def _unit_warnings(given: GivenMoments, path: str) -> list[str]:
    """No market pays five standard deviations a period."""
    if np.mean(given.mean.to_numpy() ** 2 > 25 * np.diag(given.covariance)) <= 0.5:
        return []
    return [
        f"{path}: most means are over five times their volatility; "
        "write 5% as 0.05 or with its % sign, and give the mean and the covariance for the same period"
    ]


def _numeric_table(path: str, source: DataSource, labels: Collection[str] = ()) -> Table:
    """The sheet with the most numbers, from the first row that has some or that starts with one of `labels`."""
    sheet = max(read_sheets(path, source.encoding), key=lambda sheet: _count_numeric(sheet.cells))
    rows = filled_rows(sheet)
    top = [sheet.row(row) for row in rows[:40]]
    first = next((place for place in range(len(top)) if _starts_numbers(top[place:])), None)
    if first is None:
        raise InputError(f"{path} has no rows of numbers; it needs one for each asset")
    while first and top[first][0] in labels and top[first - 1][0] in set(labels) - {top[first][0]}:
        first -= 1
    headings = [cells for cells in top[:first] if not all(is_unit(cell) for cell in cells if cell) or _is_short(cells)]
    header = headings[-1] if headings and any(headings[-1][1:] or headings[-1]) else [""] * sheet.width
    return Table(sheet, tuple(header), rows[first:], source.decimal)


def _is_short(cells: list[str]) -> bool:
    """Tickers such as R and USD look like units."""
    return all(cell.isalpha() and cell.isupper() for cell in cells if cell) and len(set(cells)) == len(cells) > 2


def _count_numeric(cells: pa.Array) -> int:
    return pc.sum(pc.match_substring_regex(cells[:10_000], r"\d[.,]\d")).as_py() or 0


def _starts_numbers(rows: list[list[str]]) -> bool:
    """Whether the first row is data, and not a note such as `Rows: 31` or headings such as `,0,1,2` or `,7203,0700`."""
    numbers = [cell for cell in rows[0] if is_number(cell)]
    if not numbers:
        return False
    if len(rows) == 1:
        return True
    if not all(cell.isdigit() for cell in numbers):
        return len(rows) < 3 or any(map(is_number, rows[2 if all(map(is_missing, rows[1][1:])) else 1]))
    below = {cells[0] for cells in rows[1:]}
    is_header = not rows[0][0] or key(rows[0][0]) in TICKER or (len(numbers) > 1 and numbers[0] in below)
    return not is_header and all(any(map(is_number, cells)) for cells in rows[1:4][: max(len(rows) - 2, 1)])


def _read_covariance(path: str, source: DataSource) -> tuple[list[str], np.ndarray, float, Sequence[str]]:
    table = _numeric_table(path, source)
    check_assets(sum(map(bool, table.header)) - 1, path)
    column = _row_label_column(table)
    if not any(table.header):
        raise InputError(f"{path} has no row of headings; name the assets above the columns and before the rows")
    columns = [place for place, heading in enumerate(table.header) if heading and place != column]
    names = [table.header[place] for place in columns]
    if column is None:
        table, labels = table.select(_leading_numeric_rows(table)), names
    else:
        table = asset_rows(table, column, names)
        labels = table.texts(column)
        columns = _without_notes(table, columns, labels)
        names = respell([table.header[place] for place in columns], labels)
    _check_nothing_unnamed(table, [*columns, column])
    _check_unique(names, f"{path}, headings")
    _check_unique(labels, path)
    _check_same_assets(labels, f"the rows of {path}", names, "its columns")
    if len(table) != len(columns):
        raise InputError(f"{path} has {len(table)} rows of numbers for {len(columns)} assets; give a square matrix")
    place_of = dict(zip(names, columns, strict=True))
    columns = [place_of[label] for label in labels]
    matrix = _completed(table.matrix(columns).values, table, columns)
    if (
        len(labels) > 1
        and (np.diag(matrix) == 1).all()
        and np.abs(matrix).max() <= 1
        and np.count_nonzero(matrix) > len(labels)
    ):
        raise InputError(
            f"{path} has ones on its diagonal, so it holds correlations; multiply each by both volatilities"
        )
    return labels, matrix, rounding_of(matrix), table.warnings


def _row_label_column(table: Table) -> int | None:
    """The column that repeats the headings or holds words, if there is one."""
    headings = set(map(key, table.header)) - {""}
    width, first = len(table.header), table.sheet.row(table.rows[0])
    edges = [column for column in dict.fromkeys((*range(min(width, 3)), width - 1)) if first[column]]
    repeats = [
        column
        for column in edges
        if {key(text) for text in table.texts(column)[:2] if "." not in text or not is_number(text)} & headings
    ]
    corner = [
        column for column in repeats if not is_number(first[column]) or key(table.header[column]) in ("", *TICKER)
    ]
    return next(
        iter(corner),
        next((column for column in edges if not is_number(first[column]) and not is_missing(first[column])), None),
    )


def _leading_numeric_rows(table: Table) -> np.ndarray:
    last = len(table)
    while last and not any(map(is_number, table.sheet.row(table.rows[last - 1]))):
        last -= 1
    return np.arange(last)


def _without_notes(table: Table, columns: list[int], labels: list[str]) -> list[int]:
    """Nor the means, which may share the file."""
    known, means = set(map(key, labels)), set(map(key, MEAN))
    return [
        column
        for column in columns
        if (name := key(table.header[column])) in known
        or (name not in means and any(map(is_number, table.texts(column))))
    ]


def _check_nothing_unnamed(table: Table, used: Sequence[int | None]) -> None:
    for column in set(range(len(table.header))).difference(used):
        for row, text in enumerate(table.texts(column) if not table.header[column] else ()):
            if is_number(text):
                raise InputError(
                    f"{table.where(row)}: column {column + 1} has a number but no heading; name the column, "
                    "or put quotes around a number that holds the separator"
                )


def _completed(matrix: np.ndarray, table: Table, columns: list[int]) -> np.ndarray:
    """One triangle stands for both, as Excel's analysis tools write it."""
    unknown = np.isnan(matrix)
    if not unknown.any():
        return matrix
    upper = np.triu(np.ones_like(unknown), 1)
    if (unknown == upper).all() or (unknown == upper.T).all():
        return np.where(unknown, matrix.T, matrix)
    row, place = np.argwhere(unknown)[0]
    raise InputError(f"{table.where(row, columns[place])}: the covariance is missing (empty or NaN); fill it in")


def rounding_of(matrix: np.ndarray) -> float:
    """Half a unit in the last place of the coarsest entry, whether the file keeps decimals or significant digits."""
    sizes = np.abs(matrix.ravel()[:: max(matrix.size // 5000, 1) | 1])
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return 0.0
    # Zeros at the end are often dropped, so the longest entries show what the writer kept.
    spelled = [np.format_float_scientific(size, 14, trim="-").split("e") for size in sizes]
    digits = np.array([len(mantissa.replace(".", "")) for mantissa, _ in spelled])
    exponents = np.array([int(exponent) for _, exponent in spelled])
    largest = np.floor(np.log10(np.abs(matrix).max()))
    last_place = max((exponents - digits).min() + 1, largest - digits.max() + 1)
    return float(min(0.5 * 10.0**last_place, MOST_ROUNDING * np.abs(np.diag(matrix)).mean()))


def _read_mean(path: str, labels: list[str], source: DataSource) -> tuple[pd.Series, Sequence[str]]:
    table = _numeric_table(path, source, labels)
    wanted = set(map(key, labels))
    across = [column for column, heading in enumerate(table.header) if heading and key(heading) in wanted]
    if len(across) * 2 > len(labels) and len(_leading_numeric_rows(table)) == 1:
        table = table.select([0])
        columns = [
            place
            for place, heading in enumerate(table.header)
            if place in across or (heading and is_number(table.cell(0, place)))
        ]
        names, numbers = [table.header[column] for column in columns], table.matrix(columns)
        places, heading = [table.where(0, column) for column in columns], table.cell(0, 0) * (0 not in columns)
    else:
        hits = [len(wanted & set(map(key, table.texts(column)))) for column in range(min(len(table.header), 30))]
        label_column = hits.index(max(hits))
        if len(table.header) == 1:
            raise InputError(f"{path} needs two columns, the assets' names and their means; add the missing one")
        table = asset_rows(table, label_column, labels)
        column = _mean_column(table, label_column)
        names, numbers = table.texts(label_column), table.matrix([column])
        places, heading = [table.where(row, column) for row in range(len(table))], table.header[column]
    values = numbers.values.ravel()
    if np.isnan(values).any():
        raise InputError(f"{places[np.isnan(values).argmax()]}: the mean is missing (empty or NaN); fill it in")
    warnings = list(table.warnings)
    if numbers.units is not None:
        check_signs_agree(values[:, None], numbers.units.reshape(-1, 1) == "%", lambda row, _: places[row], "add it")
    elif speaks_of_percent(heading):
        warnings.append(
            f"{path}: the heading {heading!r} speaks of percent, but the numbers are used as given; "
            "write 5% as 0.05 or with its % sign"
        )
    names = respell(names, labels)
    _check_unique(names, path)
    return pd.Series(values, pd.Index(names, name="asset"), name="mean"), warnings


def _mean_column(table: Table, label_column: int) -> int:
    others = [column for column in range(len(table.header)) if column != label_column]
    numeric = [column for column in others if any(map(is_number, table.texts(column)))]
    if (named := table.find(*MEAN)) is not None:
        _check_nothing_unnamed(table, range(named + 1))
        return named
    if not numeric:
        raise InputError(f"{table.name} needs two columns, the assets' names and their means; add the missing one")
    if len(numeric) > 1:
        raise InputError(f"{table.name} has {len(numeric)} columns of numbers; head the right one 'mean'")
    if _NO_MEAN.match(key(table.header[numeric[0]])):
        raise InputError(f"{table.name} has {table.header[numeric[0]]!r} but no means; add a column headed 'mean'")
    return numeric[0]


def _check_unique(names: list[str], place: str) -> None:
    repeated = pd.Index(names).duplicated()
    if repeated.any():
        raise InputError(f"{place}: {names[repeated.argmax()]!r} appears twice; rename or remove one")


def _check_same_assets(first: list[str], first_place: str, second: list[str], second_place: str) -> None:
    for names, place, others, other_place in (
        (first, first_place, second, second_place),
        (second, second_place, first, first_place),
    ):
        present = set(others)
        if absent := [name for name in names if name not in present]:
            hint = suggest(absent[0], present - set(names)) or "; give both the same assets"
            raise InputError(f"the labels do not match: {listing(absent)} in {place} but not in {other_place}{hint}")
