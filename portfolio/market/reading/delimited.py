"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from portfolio.errors import InputError
from portfolio.market.reading.content import decode
from portfolio.market.reading.limits import MAX_CELLS, check_cells, check_columns
from portfolio.market.reading.sheet import TEXT, Sheet, distinct

# In order of preference: a comma may also be a decimal mark.
SEPARATORS = "\t;|,"
SAMPLE_LINES = 60
NEWLINE, QUOTE = b'\n"'
_QUOTED = re.compile(rb'"[^"]*"')
# A spreadsheet that expected another separator saves each row as one cell.
_ROWS_IN_QUOTES = re.compile(rb'(?:(?:"(?:[^"\n,;]|"")*+[,;](?:[^"\n]|"")*+")?\n)*+')
_FOREIGN = {b"%PDF": "a PDF", b"<": "a web page or XML", b"{": "JSON", b"[{": "JSON", b"\x89PNG": "a picture"}


def read_delimited(content: bytes, name: str, encoding: str | None) -> Sheet:
    warnings: tuple[str, ...] = ()
    if not content.isascii() or b"\0" in content[:400] or encoding:
        text, warnings = decode(content, name, encoding)
        content = text.encode()
    _check_is_table(content, name)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not content.endswith(b"\n"):
        content += b"\n"
    if content.startswith(b'"') and _ROWS_IN_QUOTES.fullmatch(content):
        content = re.sub(rb'(?m)^"|"$', b"", content).replace(b'""', b'"')
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*(?=\n)', content, re.IGNORECASE):
        separator, content = declared[1].decode(), content[declared.end() :]
    else:
        separator = _find_separator(content)
    if separator == " ":
        content = re.sub(rb"(?m)^ +| +$| +(?= )", b"", content)
    elif separator == "," and content.endswith(b";\n"):
        content = re.sub(rb";+\n", b"\n", content)
    if len(content) > MAX_CELLS:
        check_cells(content.count(separator.encode()) + content.count(b"\n"), name)
    sheet = _split_in_bulk(content, separator, name) or _split_quoted(content, separator, name)
    check_columns(sheet.width, name)
    return replace(sheet, separator=separator, warnings=warnings, row_names=_has_row_names(sheet, content, separator))


def _has_row_names(sheet: Sheet, content: bytes, separator: str) -> bool:
    """Quoted headings, one fewer than the cells of every row, and each row starting with a quoted name.

    Whatever wrote those quotes would have quoted a number that holds the separator too, so no cell was split in two.
    """
    widths = sheet.widths[1:][sheet.widths[1:] > 1]
    if not len(widths) or (widths != sheet.widths[0] + 1).any() or content.count(b'\n"') != len(widths):
        return False
    headings = _QUOTED.sub(b'"', content[: content.index(b"\n")]).split(separator.encode())
    return set(headings) == {b'"'} and any(distinct(sheet.column(sheet.width - 1))[0])


def _check_is_table(content: bytes, name: str) -> None:
    start = content[:2000].lstrip()
    if not start and not content.strip():
        raise InputError(f"{name} is empty; export it again")
    kind = next((kind for mark, kind in _FOREIGN.items() if start.startswith(mark)), None)
    if re.match(rb"<[A-Z]+>[,;\t]", start):  # MetaStock's headings: <TICKER>,<DATE>
        kind = None
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 20:
        kind = kind or "binary data"
    if kind:
        raise InputError(f"{name} holds {kind}, not a table; export it as CSV, Excel or Parquet")


def _find_separator(content: bytes) -> str:
    """The separator that gives the most lines one and the same number of cells."""
    lines = [_QUOTED.sub(b"q", line) for line in _sample_lines(content)]

    def agreement(counts: list[int]) -> int:
        return max(Counter(count for count in counts if count).values(), default=0)

    def separates(mark: bytes, line: bytes) -> int:
        return line.count(mark) if mark in line.rstrip(mark + b"\n") else 0

    scores = {mark: agreement([separates(mark.encode(), line) for line in lines]) for mark in SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if scores[best] * 4 > len(lines):
        return best
    spaced = [len(line.split()) - 1 for line in lines if re.search(rb"\s-?[\d.]+(e-?\d+)?\s*$", line)]
    return " " if agreement(spaced) * 2 > len(lines) else best if scores[best] else ","


def _sample_lines(content: bytes) -> list[bytes]:
    """The first lines, and some from the middle in case the first are all prose."""
    stream = io.BytesIO(content)
    lines = [stream.readline() for _ in range(SAMPLE_LINES)]
    if stream.tell() < len(content) // 2:
        stream.seek(len(content) // 2)
        stream.readline()
    lines += [stream.readline() for _ in range(SAMPLE_LINES)]
    return [line for line in lines if line.strip()]


def _split_in_bulk(content: bytes, separator: str, name: str) -> Sheet | None:
    """Finds the cells without copying them one by one. None unless all quotes just enclose whole cells of one line."""
    codes = np.frombuffer(content, np.uint8)
    is_mark = codes == ord(separator)
    is_mark |= codes == NEWLINE
    if b'"' in content:
        is_mark |= codes == QUOTE
    marks = np.flatnonzero(is_mark)
    kinds = codes[marks]
    if b'"' in content:
        is_quote = kinds == QUOTE
        opening, closing = marks[is_quote][::2], marks[is_quote][1::2]
        inside = np.bitwise_xor.accumulate(is_quote) & ~is_quote
        around = np.concatenate((codes[opening - 1], codes[closing + 1]))
        if (kinds[inside] == NEWLINE).any() or not ((around == ord(separator)) | (around == NEWLINE)).all():
            return None
        is_mark[marks[inside]] = False
        marks, kinds = marks[~inside], kinds[~inside]
        is_end, text = kinds != QUOTE, codes[~is_mark]
    else:
        is_end, text = slice(None), content.translate(None, separator.encode() + b"\n")
    del is_mark
    marks -= np.arange(len(marks))
    offsets = np.concatenate(([0], marks[is_end]))
    starts = np.concatenate(([0], np.flatnonzero(kinds[is_end] == NEWLINE) + 1))
    cells = pa.Array.from_buffers(TEXT, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)])
    return Sheet(name, cells, starts, np.arange(1, len(starts)))


def _split_quoted(content: bytes, separator: str, name: str) -> Sheet:
    reader = csv.reader(io.StringIO(content.decode()), delimiter=separator, skipinitialspace=True)
    batches, batch, widths, lines = [], [], [0], [1]
    try:
        for row in reader:
            if reader.line_num > lines[-1]:
                _check_quotes_close(row, separator, f"{name}, line {lines[-1]}")
            batch += row
            widths.append(len(row))
            lines.append(reader.line_num + 1)
            if len(batch) > 1 << 16:
                batches.append(pa.array(batch, TEXT))
                batch = []
    except csv.Error:
        raise _open_quote(f"{name}, line {lines[-1]}") from None
    cells = pa.concat_arrays([*batches, pa.array(batch, TEXT)])
    return Sheet(name, cells, np.cumsum(widths), np.array(lines[:-1]))


def _check_quotes_close(row: list[str], separator: str, place: str) -> None:
    """A cell may hold line breaks, but one that holds rows of numbers has swallowed them."""
    if any(re.search(rf"\n.*{re.escape(separator)} ?[-.\d]", cell) for cell in row):
        raise _open_quote(place)


def _open_quote(place: str) -> InputError:
    return InputError(f'{place}: a quotation mark (") is never closed; close or remove it')
