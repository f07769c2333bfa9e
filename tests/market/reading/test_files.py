import bz2
import csv
import gzip
import io
import lzma
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio import InputError
from portfolio.market.reading import limits
from portfolio.market.reading.delimited import read_delimited
from portfolio.market.reading.packed_size import bz2_size, gzip_size, xz_size
from tests.market.samples import PRICES, assert_same

TEXT = PRICES.to_csv(lineterminator="\n")


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


PACKINGS = {"gzip": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zip": lambda data: zipped(a=data)}
FILES = {
    **{name: pack(TEXT.encode()) for name, pack in PACKINGS.items()},
    **{f"separator {mark!r}": TEXT.replace(",", mark) for mark in ("\t", ";", "|", ", ", "   ")},
    **{f"line end {mark!r}": TEXT.replace("\n", mark) for mark in ("\r\n", "\r", "\r\r\n", ",\n", ";;\n", "\n\n")},
    "declared separator": "sep=;\n" + TEXT.replace(",", ";"),
    "all quoted": PRICES.to_csv(quoting=csv.QUOTE_ALL),
    "rows quoted whole": "".join(f'"{line}"\n' for line in TEXT.split()),
    "workbook": lambda path: PRICES.to_excel(path.open("wb"), engine="openpyxl", startrow=4, startcol=2),
    "parquet": PRICES.to_parquet,
    "parquet with a zone": PRICES.tz_localize("Asia/Tokyo").to_parquet,
    "parquet of singles": PRICES.astype("float32").to_parquet,
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_known_by_its_content(read, name):
    data = read(FILES[name])
    assert_same(data.prices)
    assert data.warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    named = PRICES.set_axis(["Nestlé", "Münchener Rück", "Ørsted"], axis=1)
    data = read(named.to_csv().encode(encoding))
    assert_same(data.prices, named)
    assert len(data.warnings) == (encoding == "cp1252")


def test_a_named_code_page(read):
    named = PRICES.set_axis(["Газпром", "Лукойл", "Сбербанк"], axis=1)
    assert_same(read(named.to_csv().encode("koi8-r"), encoding="koi8-r").prices, named)


@given(
    st.lists(st.lists(st.text('aé1,"', max_size=4), min_size=2, max_size=4), min_size=1, max_size=5),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_cells_are_those_that_the_csv_module_wrote(rows, quoting):
    text = io.StringIO()
    csv.writer(text, quoting=quoting).writerows(rows)
    sheet = read_delimited(f"sep=,\n{text.getvalue()}".encode(), "file", None)
    assert sheet.cells.to_pylist()[sheet.starts[1] :] == [cell for row in rows for cell in row]
    assert list(sheet.widths[1:]) == list(map(len, rows))


BROKEN = {
    "is empty": b" \n",
    "web page": PRICES.to_html(),
    "JSON": PRICES.to_json(date_format="iso"),
    "cannot be unpacked": gzip.compress(TEXT.encode())[:-30],
    "holds 2 files": zipped(a=TEXT, b=TEXT),
    "cannot be read as a workbook": zipped(**{"[Content_Types].xml": ""}),
    "cannot be read as a Parquet": b"PAR1 and no more",
    "line 3: a quotation mark": TEXT.replace("2024-01-03,", '2024-01-03,"'),
}


@pytest.mark.parametrize("message", BROKEN)
def test_what_is_no_table_is_named(read, message):
    with pytest.raises(InputError, match=f"AAA.csv.*{message}"):
        read(BROKEN[message])


@pytest.mark.parametrize("packing", ["none", *PACKINGS])
def test_the_size_limit_holds_for_the_unpacked_file(read, monkeypatch, packing):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="limit of 1 GiB"):
        read(PACKINGS.get(packing, bytes)(TEXT.encode() + b"\n" * 100_000))


@pytest.mark.parametrize("streams", [1, 3])
def test_the_size_of_a_compressed_file_is_told_without_unpacking(streams):
    text = TEXT.encode() * 1000
    assert xz_size(lzma.compress(text, preset=0) * streams) == len(text) * streams
    assert 0.7 < bz2_size(bz2.compress(text, 1) * streams) / (len(text) * streams) <= 1
    assert gzip_size(gzip.compress(text) * streams) == len(text)


@pytest.mark.parametrize("packing", ["gzip", "bz2", "xz"])
def test_a_file_past_the_limit_is_refused_before_its_end_is_unpacked(read, packing):
    """The damage in the middle would be named if it were reached."""
    stream = PACKINGS[packing](b"0" * (1 << 24))
    damaged = stream[:20] + bytes(5) + stream[25:]
    with pytest.raises(InputError, match="limit of 1 GiB"):
        read(stream * 20 + damaged + stream * 50)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: text.decode().encode("utf-16")])
def test_too_many_assets_show_in_the_first_rows(read, monkeypatch, pack):
    monkeypatch.setattr("portfolio.market.layouts.paths.read_sheets", lambda *_: pytest.fail("read whole"))
    names, days = [f"S{number}" for number in range(10_001)], PRICES.index.strftime("%Y-%m-%d")
    wide = ",".join(["Date", *names]) + "".join(f"\n{day}" + ",1.5" * len(names) for day in days)
    long = "date,ticker,close" + "".join(f"\n{day},{name},1.5" for day in days[:12] for name in names)
    for text in (wide, long):
        with pytest.raises(InputError, match="limit of 10,000"):
            read(pack(text.encode()))


def test_the_limit_on_assets(read):
    def table(assets):
        rows = [f"2024-01-0{day}" + f",{day}.5" * assets for day in (2, 3, 4)]
        return "\n".join(["Date," + ",".join(f"S{number}" for number in range(assets)), *rows])

    assert len(read(table(10_000)).labels) == 10_000
    with pytest.raises(InputError, match="10,001 assets, past the limit of 10,000"):
        read(table(10_001))
