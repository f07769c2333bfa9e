"""Which files of a folder hold data."""

import re
from pathlib import Path

from portfolio.errors import InputError
from portfolio.market.source import TABLE_SUFFIX, DataSource
from portfolio.wording import listing

# What systems, editors and projects leave in a folder. NOTE.csv and _GSPC.csv are assets.
_CLUTTER = re.compile(
    r"\.|~\$|__MACOSX$|_SUCCESS$|_(common_)?metadata$|(thumbs\.db|desktop\.ini|notes?\.txt|.*\.(toml|md))$"
    r"|(readme|licen[cs]e)(\.|$)",
    re.IGNORECASE,
)


def files_at(path: str, source: DataSource) -> tuple[list[str], list[str]]:
    """The file itself or the folder's tables, and a warning about what else the folder holds."""
    folder = Path(path).expanduser()
    if not folder.is_dir():
        return [path], []
    used = {Path(other).resolve() for other in (source.assets, source.benchmark) if other}
    entries = sorted(folder.glob("*"), key=lambda entry: entry.name)
    entries = [entry for entry in entries if not _CLUTTER.match(entry.name) and entry.resolve() not in used]
    files = [str(entry) for entry in entries if TABLE_SUFFIX.search(entry.name)]
    others = [entry.name + "/" * entry.is_dir() for entry in entries if not TABLE_SUFFIX.search(entry.name)]
    if not files:
        remedy = f"it holds {listing(others, 3)}: name the files themselves" if others else "check the path"
        raise InputError(f"the folder {path} holds no CSV, Excel or Parquet file; {remedy}")
    unread = f"{path}: only files named as CSV, Excel or Parquet are read, so not {listing(others)}"
    return files, [unread] if others else []
