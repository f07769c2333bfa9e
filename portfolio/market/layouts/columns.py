"""Which columns of a block hold which asset, and a look at what a column holds."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import pyarrow.compute as pc

from portfolio.errors import InputError
from portfolio.market.layouts.blocks import Block
from portfolio.market.panel import Kind
from portfolio.market.reading.numbers import is_missing, is_number
from portfolio.market.reading.sheet import distinct
from portfolio.market.source import TABLE_SUFFIX
from portfolio.wording import listing

_FILE_NAME_NOISE = re.compile(
    r"^(?:HistoricalData|HistoricalPrices|Download Data|MacroTrends_Data_Download)[ _-]+(?:(?:STOCK|FUND)_US_[A-Z]+_)?"
    r"|[ _-]+(?:(?:ETF )?(?:Stock )?Price History|Historical (?:Data|Prices)|Historische Daten|Données Historiques"
    r"|Dati Storici|Dados Históricos|history|prices|returns|daily|daily_historical-data-[\d-]+)(?: \(\d+\))?$"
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


def asset_in_file_name(file: str) -> str:
    stem = TABLE_SUFFIX.sub("", PurePath(file).name)
    return _FILE_NAME_NOISE.sub("", stem).strip() or stem


def sample(block: Block, column: int, most: int = 50) -> list[str]:
    """Some of the column's distinct values."""
    cells = pc.unique(block.sheet.column(column, block.rows))
    return [text for text in distinct(cells[:most])[0] if not is_missing(text)]


def is_text(block: Block, column: int) -> bool:
    cells = block.sheet.column(column, block.rows)
    texts = distinct(pc.unique(cells))[0]
    return not any(is_number(text) or _SPOILT_NUMBER.fullmatch(text) for text in texts) and not all(
        map(is_missing, texts)
    )


def text_columns(block: Block, others: list[int]) -> list[int]:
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
        if not is_number(last[column]) and not is_number(first[column]) and is_text(block, column)
    ]


def no_value_column(block: Block, headings: list[str], kind: Kind) -> InputError:
    return InputError(
        f"{block.sheet.name}: it is not clear which of the columns {listing(headings)} holds the {kind}; "
        "name it in data.column"
    )
