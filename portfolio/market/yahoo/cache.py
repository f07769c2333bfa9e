"""Downloaded histories on disk: one file for each symbol, only ever replaced whole."""

import io
import os
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from portfolio.files import write_atomic


class History(NamedTuple):
    """One symbol's finished days, in the currency of its quotes. `fetched` and `expires` are Unix times."""

    days: np.ndarray
    adjusted: np.ndarray
    closes: np.ndarray
    currency: str
    fetched: float
    expires: float


class Cache:
    def __init__(self, folder: str | None) -> None:
        from platformdirs import user_cache_dir

        root = folder or os.environ.get("PORTFOLIO_CACHE_DIR") or user_cache_dir("portfolio", appauthor=False)
        self.folder = Path(root).expanduser() / "yahoo"

    def path(self, symbol: str) -> Path:
        # The prefix holds the format's version, and keeps tickers such as CON and PRN from naming devices on Windows.
        return self.folder / f"v1-{quote(symbol, safe='')}.npz"

    def read(self, symbol: str) -> History | None:
        """None if the file is absent, or fails the checksums of its archive."""
        try:
            with np.load(io.BytesIO(self.path(symbol).read_bytes())) as saved:
                days, adjusted, closes, currency, fetched, expires = (saved[name] for name in History._fields)
            return History(days, adjusted, closes, str(currency), float(fetched), float(expires))
        except Exception:  # damage shows as an error of zipfile, zlib, NumPy or the system
            return None

    def write(self, symbol: str, history: History) -> None:
        archive = io.BytesIO()
        np.savez(archive, **history._asdict())
        write_atomic(self.path(symbol), archive.getvalue())
