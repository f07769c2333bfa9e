"""Writing files so that a crash leaves the old one whole, and a spreadsheet runs nothing that is in them."""

import csv
import io
import math
import os
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path
from typing import Any

from portfolio.errors import InputError

Rows = Iterable[Sequence[object]]
Frame = Any  # A DataFrame. The engine writes its cache through this module, and must not import pandas.

FORMULA_MARKS = ("=", "+", "-", "@")


def write_atomic(path: str | os.PathLike[str], content: bytes | str) -> Path:
    """Write the whole of `content` (text as UTF-8) or nothing, making any missing folders."""
    path = Path(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device must not be replaced; a folder raises.
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}; mend that or choose another path") from error
    return path


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_csv(path: str | os.PathLike[str], table: Rows | Frame) -> Path:
    """Write `csv_text(table)` atomically. Text beyond ASCII gets the byte-order mark without which Excel garbles it."""
    text = csv_text(table)
    return write_atomic(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def csv_text(table: Rows | Frame) -> str:
    """Rows (the header first) or a frame as CSV, with unrounded numbers and an empty cell for None or NaN.

    A frame's index is written unless it only counts the rows. A `str` that a spreadsheet would run as a formula gets a
    leading apostrophe, so pass numbers as numbers.
    """
    rows = _frame_rows(table) if hasattr(table, "itertuples") else table
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return output.getvalue()


def _frame_rows(frame: Frame) -> Rows:
    labelled = type(frame.index).__name__ != "RangeIndex" or frame.index.name is not None
    yield [*(frame.index.names if labelled else ()), *frame.columns]
    if labelled:
        frame = frame.reset_index(allow_duplicates=True)
    yield from frame.to_numpy(dtype=object, na_value=None).tolist()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(FORMULA_MARKS) or value.startswith(("\t", "\r")) else value
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    return value
