import io
import itertools
import re
import shutil
import subprocess

import pytest
from pypdf import PdfReader

import portfolio as pf
from portfolio.reporting import lettering
from portfolio.reporting.content import Bullets, Cell, Column, Columns, Paragraph, Section, Table
from portfolio.reporting.document import Document
from tests.reporting.reading import Page, pdf_pages, squeezed

WORD = re.compile(r'<word xMin="(\S+)" yMin="(\S+)" xMax="(\S+)" yMax="(\S+)">(.*?)</word>')


def word_boxes(pdf):
    """For each page, (left, top, right, bottom, word), without the footer."""
    if not shutil.which("pdftotext"):
        pytest.skip("the layout tests need pdftotext (poppler-utils), which is not on the PATH")
    found = subprocess.run(["pdftotext", "-bbox", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    pages = [[(*map(float, word[:4]), word[4]) for word in WORD.findall(page)] for page in found.split("<page")[1:]]
    return [[word for word in page if word[3] < max(each[3] for each in page) - 3] for page in pages]


def overlap(first, second):
    across, down = (min(first[k + 2], second[k + 2]) - max(first[k], second[k]) for k in (0, 1))
    thinnest = min(first[3] - first[1], second[3] - second[1])
    return across > 0.5 * min(thinnest, 10) and down > 0.5 * thinnest


def assert_tidy(pdf):
    paper = PdfReader(io.BytesIO(pdf)).pages[0].mediabox
    for words in word_boxes(pdf):
        assert [(a[4], b[4]) for a, b in itertools.combinations(words, 2) if overlap(a, b)] == []
        assert [word for word in words if word[0] < 38 or word[2] > paper.width - 38] == []
        assert max(word[3] for word in words) > paper.height / 3


@pytest.mark.parametrize("which", ["sample", "odd"])
def test_no_words_overlap_or_leave_the_margins_and_no_page_is_nearly_empty(request, which):
    assert_tidy(request.getfixturevalue(which).pdf.read_bytes())


def test_476_stocks(shared):
    prices = shared / "data" / "sp476-weekly-prices.csv.gz"
    settings = {
        "data.prices": str(prices),
        "estimate.lookback": 156,
        "report.resamples": 20,
        "constraints.max_weight": 0.05,
    }
    report = pf.build_report(pf.load_config(None, settings))
    rows, pdf = Page(report.html()).tables["Every asset"], report.pdf()
    printed = squeezed("".join(pdf_pages(pdf)))
    assert len(rows) == 477
    assert all(squeezed("".join(row)) in printed for row in rows)
    assert_tidy(pdf)


def test_pages_are_numbered_and_charts_are_vectors_with_real_text(sample):
    for number, text in enumerate(sample.pages, 1):
        assert text.endswith(f"{number} / {len(sample.pages)}")
    assert not any(len(page.images) for page in PdfReader(sample.pdf).pages)
    assert "Volatility (% a year)" in sample.pages[1]


def test_a_long_table_continues_under_its_header():
    rows = [[Cell(f"row{number}."), Cell(str(number))] for number in range(150)]
    table = Table("Long", [Column("Name", False), Column("Figure")], rows)
    pages = pdf_pages(Document("T", "", [Section("S", [Columns([table], [Paragraph("Beside")])])]).pdf())
    assert len(pages) == 3
    assert all("Name Figure" in page for page in pages)
    assert re.findall(r"row(\d+)\.", " ".join(pages)) == [str(number) for number in range(150)]


def test_a_cell_longer_than_a_page_is_not_cut_off():
    table = Table("Settings", [Column("Values", False)], [[Cell(" ".join(f"asset{k} = 0.01;" for k in range(900)))]])
    pdf = Document("T", "", [Section("S", [table], fit="together")]).pdf()
    assert "asset899" in [word[4] for word in word_boxes(pdf)[-1]]
    assert len(word_boxes(pdf)) > 1


@pytest.mark.parametrize("rows", [58, 62, 75, 85, 100])
def test_the_closing_sections_leave_no_page_nearly_empty(rows):
    def section(name, length, fit):
        table = Table("", [Column(name, False)], [[Cell(f"{name}{number}")] for number in range(length)])
        return Section(name, [table], fit=fit)

    sections = [section("Body", rows, "flow"), section("Record", 20, "together"), section("Terms", 19, "together")]
    assert_tidy(Document("T", "", sections).pdf())


def test_a_crowded_first_page_shrinks_to_stay_one_page():
    crowded = Section("", [Bullets("Warnings", [f"line{number}" for number in range(62)])], fit="page")
    pdf = Document("T", "", [crowded, Section("Next", [Paragraph("More")])], paper="us-letter").pdf()
    first, second = pdf_pages(pdf)
    assert "line61" in first
    assert second.startswith("Next")


def test_users_text_stays_text(odd):
    pages = pdf_pages(odd.pdf.read_bytes())
    assert pages[0].startswith(odd.title)
    assert all(squeezed(name) in squeezed(pages[0]) for name in odd.names)
    assert PdfReader(odd.pdf).metadata.title == odd.title
    assert odd.report.missing_letters == ""


def test_letters_without_a_font_are_named(monkeypatch):
    monkeypatch.setattr(lettering, "findSystemFonts", list)
    lettering.system_fonts.cache_clear()
    made = Document("Ελλάς", "", [Section("S", [Bullets("", ["Štajer € Газпром بنك 車"])])])
    assert made.missing_letters == "車"
    assert "Газпром" in pdf_pages(made.pdf())[0]
    lettering.system_fonts.cache_clear()


def test_a_letter_that_only_another_font_has_is_set_in_it(monkeypatch):
    stix = lettering.SECOND[0].with_name("STIXGeneral.ttf")
    monkeypatch.setattr(lettering, "findSystemFonts", lambda: [__file__, str(stix)])
    lettering.system_fonts.cache_clear()
    assert lettering.system_fonts(lettering.foreign("の")) == ((stix,), "")
    made = Document("の", "", [Section("S", [Paragraph("x")])])
    assert made.missing_letters == ""
    assert pdf_pages(made.pdf())[0].startswith("の")
    lettering.system_fonts.cache_clear()
