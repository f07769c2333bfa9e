"""Finished trials on disk: a file each, named by a digest of all that its result depends on."""

import datetime
import hashlib
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from portfolio.files import write_atomic
from portfolio.trading.sweep.trials import Outcome
from portfolio.trading.sweep.variant import Variant
from portfolio.trading.sweep.worker import product_version


class Store:
    """With no folder it keeps nothing."""

    def __init__(self, folder: str | Path | None, split: datetime.date) -> None:
        self._folder = None if folder is None else Path(folder)
        self._split = split

    def read(self, variant: Variant) -> Outcome | None:
        path = self._path(variant)
        try:
            return None if path is None else msgspec.json.decode(path.read_bytes(), type=Outcome)
        except (OSError, ValueError, msgspec.DecodeError):  # not there, or damaged: the trial runs again
            return None

    def write(self, variant: Variant, outcome: Outcome) -> None:
        if path := self._path(variant):
            write_atomic(path, msgspec.json.encode(outcome))

    def _path(self, variant: Variant) -> Path | None:
        if self._folder is None:
            return None
        try:
            settings = msgspec.to_builtins((variant.strategy, variant.trading, variant.backtest), enc_hook=_plain)
        except TypeError:  # nothing shows whether a user's own estimator has changed since the last run
            return None
        inputs = (product_version(), variant.data.fingerprint, self._split, settings)
        return self._folder / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]}.json"


def _plain(value: object) -> object:
    """Settings made in Python often hold NumPy's numbers, or a Series for a table."""
    if isinstance(value, pd.Series):
        return value.to_dict()
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(type(value).__name__)
