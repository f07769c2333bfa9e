"""Which assets matter most to a reader, and so come first and get a colour of their own."""

import numpy as np
import pandas as pd

from portfolio.reporting.colours import Palette

# The chosen portfolio leaves a few colours for assets that loom large elsewhere.
RESERVED_FOR_CHOSEN = 11


def largest_first(weights: np.ndarray) -> np.ndarray:
    """The positions of the weights that are not zero, by falling size."""
    return np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]


def ranked(weights: pd.Series) -> pd.Series:
    return weights.iloc[largest_first(weights.to_numpy())]


def palette_for(chosen: pd.Series | None, *histories: pd.DataFrame) -> Palette:
    """`histories` are tables of weights, a column for each asset."""
    held = [] if chosen is None else list(ranked(chosen).index)
    usual = pd.concat([pd.Series(dtype=float), *(table.abs().mean() for table in histories if len(table))])
    return Palette([*held[:RESERVED_FOR_CHOSEN], *ranked(usual).index, *held])
