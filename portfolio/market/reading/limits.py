"""The largest input that is accepted."""

from portfolio.errors import InputError

MAX_ASSETS = 10_000
MAX_BYTES = 1 << 30
MAX_CELLS = MAX_BYTES // 8
MAX_COLUMNS = 10 * MAX_ASSETS  # open, high, low, close, volume and more for each asset


class LimitError(InputError):
    """Unlike other faults, this one is certain as soon as a part of a file shows it."""


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise LimitError(f"{name} holds more than the limit of 1 GiB unpacked; keep fewer assets or dates in it")


def check_cells(cells: int, name: str) -> None:
    if cells > MAX_CELLS:
        raise LimitError(
            f"{name} makes a table of {cells:,} cells, past the limit of {MAX_CELLS:,} (1 GiB of numbers); "
            "keep fewer assets or dates in it"
        )


def check_columns(columns: int, name: str) -> None:
    if columns > MAX_COLUMNS:
        raise LimitError(f"{name} has {columns:,} columns, far past the limit of {MAX_ASSETS:,} assets; keep fewer")


def check_assets(assets: int, name: str) -> None:
    if assets > MAX_ASSETS:
        raise LimitError(f"{name} has {assets:,} assets, past the limit of {MAX_ASSETS:,}; keep fewer")
