"""From a path to bytes, and from bytes to text. A file is known by its content, not by its name."""

import codecs
import importlib
import io
import re
from pathlib import Path
from typing import IO

from portfolio.errors import InputError, suggest
from portfolio.market.reading.limits import MAX_BYTES, check_size

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
COMPRESSIONS = {GZIP: "gzip", b"\xfd7zXZ\x00": "lzma"} | {b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030", "cp1252"]
CHUNK = 1 << 22
KEPT_WHILE_COUNTING = 1 << 27


def read_content(path: Path) -> bytes:
    """The bytes of a file, unpacked."""
    try:
        check_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            content = file.read(-1 if path.is_file() else MAX_BYTES + 1)  # A pipe does not state its size.
        check_size(len(content), str(path))
    except FileNotFoundError:
        neighbours = (other.name for other in path.parent.glob("*"))
        raise InputError(f"{path} does not exist{suggest(path.name, neighbours) or '; check the path'}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    try:
        return _unpack(content, str(path))
    except InputError:
        raise
    except Exception as error:  # each compression library has error types of its own
        raise InputError(f"{path} cannot be unpacked ({error}); download or export it again") from None


def _unpack(content: bytes, name: str) -> bytes:
    for magic, module in COMPRESSIONS.items():
        if content.startswith(magic):
            if magic == GZIP and (declared := int.from_bytes(content[-4:], "little")) < 1032 * len(content):
                check_size(declared, name)  # a size beyond what deflate can reach marks a cut-off file instead
            return _read_stream(importlib.import_module(module).open(io.BytesIO(content)), name)
    return _unzip(content, name) if content.startswith(ZIP) else content


def _read_stream(stream: IO[bytes], name: str) -> bytes:
    """A stream may understate its size, so a long one is measured before it is kept."""
    chunks, size = [], 0
    while chunk := stream.read(CHUNK):
        size += len(chunk)
        check_size(size, name)
        if size <= KEPT_WHILE_COUNTING:
            chunks.append(chunk)
    if size <= KEPT_WHILE_COUNTING:
        return b"".join(chunks)
    stream.seek(0)
    return stream.read()


def _unzip(content: bytes, name: str) -> bytes:
    """The one file in an archive. A workbook, which is an archive too, stays as it is."""
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(sum(member.file_size for member in archive.infolist()), name)
    members = [member for member in archive.namelist() if not member.endswith("/") and "__MACOSX" not in member]
    if "[Content_Types].xml" in members or "mimetype" in members:
        return content
    if len(members) != 1:
        raise InputError(f"{name} holds {len(members)} files; unpack it and give the folder or one file")
    inner = archive.read(members[0])
    return _unzip(inner, name) if inner.startswith(ZIP) and not members[0].lower().endswith(".zip") else inner


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """Text, and a warning if the encoding had to be guessed."""
    declared = _marked_encoding(content) or encoding
    try:
        return content.decode(declared or "utf-8").lstrip("\ufeff"), ()
    except LookupError:
        raise InputError(f"the encoding {encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    except UnicodeError as error:
        if declared:
            raise InputError(f"{name} is not valid {declared} ({error}); save it as UTF-8") from None
    text, guess = _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
    return text, (f"{name} is not UTF-8 and was read as {guess}; if a name looks wrong, set data.encoding",)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(content: bytes) -> tuple[str, str]:
    escaped = content.decode("utf-8", "surrogateescape")
    beyond_ascii = "".join(re.findall("[^\x00-\x7f]+", escaped[: 1 << 20]))
    stray = re.compile("[\udc80-\udcff]")
    if len(stray.findall(beyond_ascii)) < len(beyond_ascii) / 4:
        mended = stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
        return mended, "UTF-8 with some cp1252"
    encoding = _guess_code_page(content[: 1 << 20])
    return content.decode(encoding, "replace"), encoding


def _guess_code_page(sample: bytes) -> str:
    # Western text has single accented letters; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\x7e]){2}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(word for word in re.split(rb'[,;\t\r\n"]+', sample) if not word.isascii())
    best = from_bytes(b" ".join(words), cp_isolation=CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
