"""Creating files that appear whole or not at all, and never take the place of another."""

import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from portfolio.errors import InputError
from portfolio.files import csv_text
from portfolio.trading.live.money import cents, plain
from portfolio.trading.live.records import Order


def order_rows(orders: tuple[Order, ...]) -> list[Sequence[object]]:
    rows = [(o.asset, o.side, plain(o.quantity), plain(o.price), cents(o.value)) for o in orders]
    return [("asset", "side", "quantity", "price", "value"), *rows]


def orders_csv(orders: tuple[Order, ...]) -> bytes:
    text = csv_text(order_rows(orders))
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_new(path: Path, content: bytes) -> None:
    """Create `path`, unless it is there already, and clear away the drafts of killed attempts."""
    path = path.resolve()
    prefix = f".{zlib.crc32(os.fsencode(path.name)):08x}"
    draft = path.with_name(f"{prefix}{os.urandom(8).hex()}.tmp")
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            _adopt(draft, path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; mend that, and the next run completes the job"
        ) from error
    finally:
        with suppress(OSError):
            for stale in path.parent.glob(f"{prefix}*.tmp") if path.exists() else [draft]:
                stale.unlink(missing_ok=True)


def _adopt(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # Unlike a rename, this fails where another process came first.
    except OSError:
        if not path.exists():
            draft.rename(path)  # Some file systems have no links.
