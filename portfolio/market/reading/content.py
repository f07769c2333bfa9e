"""From a path to bytes, and from bytes to text. A file is known by its content, not by its name."""

import codecs
import importlib
import io
import re
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from portfolio.errors import InputError, suggest
from portfolio.market.reading.limits import MAX_BYTES, check_size
from portfolio.market.reading.packed_size import bz2_size, gzip_size, xz_size

if TYPE_CHECKING:
    from zipfile import ZipFile

ZIP = b"PK\x03\x04"
COMPRESSIONS = {b"\x1f\x8b": ("gzip", gzip_size), b"\xfd7zXZ\x00": ("lzma", xz_size)}
COMPRESSIONS |= {b"BZh%d1AY&SY" % level: ("bz2", bz2_size) for level in range(1, 10)}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030", "cp1252"]
CHUNK = 1 << 22
KEPT_WHILE_COUNTING = 1 << 27
# Prices pack about threefold. What packs this well for this long is a repetition, and will go on as it began.
RATIO_OF_NO_TABLE, JUDGED_AFTER = 500, 1 << 26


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


def read_start(path: Path, size: int) -> bytes:
    """The first bytes of a file, unpacked. Empty for a pipe, which can be read only once, and for a faulty file."""
    with suppress(Exception):  # `read_content` names the fault
        if path.is_file():
            with path.open("rb") as file:
                return _opened(file).read(size)
    return b""


def _opened(file: IO[bytes]) -> IO[bytes]:
    start = file.read(10)
    file.seek(0)
    for magic, (module, _) in COMPRESSIONS.items():
        if start.startswith(magic):
            return importlib.import_module(module).open(file)
    if start.startswith(ZIP):
        import zipfile

        if len(members := _members(archive := zipfile.ZipFile(file))) == 1:
            return archive.open(members[0])
    return file


def _members(archive: "ZipFile") -> list[str]:
    return [member for member in archive.namelist() if not member.endswith("/") and "__MACOSX" not in member]


def _unpack(content: bytes, name: str) -> bytes:
    for magic, (module, least_size) in COMPRESSIONS.items():
        if content.startswith(magic):
            check_size(least_size(content), name)
            return _read_stream(module, _Trickle(content), name)
    return _unzip(content, name) if content.startswith(ZIP) else content


class _Trickle(io.BytesIO):
    """Gives its content in small pieces, so that its position shows how much of it has been unpacked."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.size = len(content)

    def read(self, size: int | None = -1) -> bytes:
        piece = max(self.size // 256, 32)
        return super().read(piece if size is None or size < 0 else min(size, piece))


def _read_stream(module: str, packed: _Trickle, name: str) -> bytes:
    """A stream may understate its size, so a long one is measured before it is kept."""
    stream, chunks, size = importlib.import_module(module).open(packed), [], 0
    while chunk := stream.read(CHUNK):
        size += len(chunk)
        check_size(size, name)
        if size > JUDGED_AFTER and (ratio := size // packed.tell()) > RATIO_OF_NO_TABLE:
            check_size(ratio * packed.size, f"{name}, by how its start unpacks,")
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
    members = _members(archive)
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
