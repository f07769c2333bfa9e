"""Reading TOML as editors save it and as people type it."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from portfolio.errors import InputError

LARGEST_FILE = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT_OR_STRING = re.compile(r"""#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|"[^"\n]*\"""")
_TO_MEND = re.compile(rf"{_COMMENT_OR_STRING.pattern}|[\u00a0\u202f\u3000]")
_VALID_STRING = re.compile(r'"(?:[^"\\]|\\[btnfr"\\]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*"')
_HINTS = (
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"=\s*-?[\d.]+\s*%", "write a percentage as a fraction: 0.15 for 15%"),
    (r"=\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*-?\.\d", "write a 0 before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*\d+[./]\d+[./]\d+", "write a date as 2020-12-31"),
    (r"""=\s*(?!true|false)\d*[^\W\d]""", "put text in quotes"),
    (r"^\s*[\w.]+\s*:", "write key = value"),
)


def read_toml(file: Path) -> dict[str, Any]:
    text = _read_text(file)
    try:
        table = parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(file, text, str(error))) from error
    _check_decoded(file, text)
    return table


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_TO_MEND.sub(_mended, text))


def joined_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a bare key such as `BRK.B` as a table within a table; here it is one key."""
    for key, item in table.items():
        if isinstance(item, Mapping):
            yield from joined_keys(item, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", item


def _mended(match: re.Match[str]) -> str:
    """A no-break space comes from copied text. A string that is not valid as escapes is a Windows path."""
    token = match[0]
    if token.isspace():
        return " "
    return token.replace("\\", "\\\\") if token.startswith('"') and not _VALID_STRING.fullmatch(token) else token


def _read_text(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            data = stream.read(LARGEST_FILE + 1)
    except FileNotFoundError as error:
        raise InputError(
            f"there is no config file {file}; check the path, or write one with `portfolio init`"
        ) from error
    except OSError as error:
        raise InputError(f"cannot read the config file {file}: {error.strerror}; check the path") from error
    if len(data) > LARGEST_FILE:
        raise InputError(f"{file} is over {LARGEST_FILE >> 20} MiB, too large for a config file; check the path")
    text = data.decode(_encoding(data), errors="replace")
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def _check_decoded(file: Path, text: str) -> None:
    """A legacy code page is harmless in a comment, but cannot be told from another in a name."""
    for match in _COMMENT_OR_STRING.finditer(text):
        if "\ufffd" in match[0] and not match[0].startswith("#"):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{file}, line {line}: {match[0]} is not UTF-8; save the file with the encoding UTF-8")


def _explain(file: Path, text: str, fault: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", fault, re.DOTALL)
    lines = text.split("\n")
    cause, number = (found[1], int(found[2])) if found else (fault, len(text.rstrip().split("\n")))
    line = lines[number - 1].strip()
    if re.search("twice|overwrite|redefine", cause):
        remedy = "give each section and each key only once"
    else:
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line.partition("#")[0]))
        remedy = next(hints, "a line is a [section], a key = value or a # comment")
    return f"{file}, line {number}: `{line[:80]}` is not valid TOML ({cause}); {remedy}"
