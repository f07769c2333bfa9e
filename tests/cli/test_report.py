"""`portfolio report`, and `--html`, `--pdf` and `--charts` on the other commands."""

import io
from pathlib import Path

import pytest
from PIL import Image
from pypdf import PdfReader

from tests.cli.running import document, process, run, settings
from tests.reporting.markets import prices
from tests.reporting.reading import Page, number, pdf_pages, percent, squeezed

QUICK = settings(report__resamples=0, report__backtest="false", report__points=5)
BOTH = ["--html", "part.html", "--pdf", "part.pdf"]


def written():
    """The web page, once each row of its tables has been found in the PDF too."""
    page = Page(Path("part.html").read_text(encoding="utf-8"))
    printed = squeezed("".join(pdf_pages(Path("part.pdf").read_bytes())))
    assert [row for table in page.tables.values() for row in table if squeezed("".join(row)) not in printed] == []
    return page


@pytest.fixture
def own(empty):
    prices().to_csv("prices.csv")
    return empty


def test_a_prices_file_is_enough(own):
    done = process("report", "prices.csv", "--lookback", "78", "--title", "Štajer €")
    assert (done.returncode, done.stdout.split()) == (
        0,
        ["Wrote", "reports/report.html", "Wrote", "reports/report.pdf"],
    )
    assert pdf_pages((own / "reports" / "report.pdf").read_bytes())[0].startswith("Štajer €")


def test_only_what_is_named_is_written(own):
    said = document("report", "prices.csv", *QUICK, "--html", "out/a.html", "--charts", "charts")
    assert (said["html"], said["pdf"], said["charts"]) == ("out/a.html", None, "charts")
    assert sorted(path.name for path in own.iterdir()) == ["charts", "out", "prices.csv"]
    assert Image.open("charts/frontier.png").width > 1000


def test_a_faulty_holdings_file_costs_only_the_holdings(sample):
    Path("data/holdings.csv").write_text("asset,shares\nAAPL,many\n")
    assert "the current holdings are not shown" in run("report", *QUICK, *BOTH).stderr
    page = written()
    assert "the current holdings are not shown" in page.text.lower()
    assert "Held now" not in page.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--html", "prices.csv"], "would overwrite prices.csv"),
        (["--html", "same", "--pdf", "same"], "both name same"),
        (["--logo", "absent.png"], "report.logo: cannot read"),
        (["--logo", "prices.csv"], "is not a PNG, JPEG, GIF or SVG"),
        (["--logo", "broken.png"], "is damaged"),
        (["--logo", "broken.svg"], "is damaged"),
    ],
)
def test_a_refusal_writes_nothing(own, arguments, message):
    Path("broken.png").write_bytes(b"\x89PNG\r\n\x1a\n and no more")
    Path("broken.svg").write_text("<svg><rect")
    before = {path: path.read_bytes() for path in own.iterdir()}
    assert message in run("report", "prices.csv", *QUICK, *arguments, code=2).stderr
    assert {path: path.read_bytes() for path in own.iterdir()} == before


@pytest.mark.parametrize("kind", ["png", "jpeg"])
def test_a_logo_and_an_author(own, kind):
    Image.new("RGB", (90, 30), "teal").save(f"logo.{kind}")
    run("report", "prices.csv", *QUICK, "--logo", f"logo.{kind}", "--author", "A & B", *BOTH)
    pdf = PdfReader(io.BytesIO(Path("part.pdf").read_bytes()))
    assert (pdf.metadata.author, pdf.pages[0].images[0].image.size) == ("A & B", (90, 30))
    assert f'src="data:image/{kind};base64,' in Path("part.html").read_text(encoding="utf-8")


def test_a_letter_without_a_font_gives_a_warning(own):
    assert (
        "no font on this computer has the letters"
        in run("report", "prices.csv", *QUICK, "--title", "\U0002ebe0\U000187f7\U00016fe1").stderr
    )


def test_a_cost_aware_report_shows_the_frontier_of_the_frontier_command(sample):
    mandate = settings(objective__cost_aware="true", objective__holding_period=0.1, constraints__max_turnover=0.4)
    run("report", *QUICK, *mandate, *BOTH)
    shown = [dict(stop["figures"]) for stop in written().explorer["stops"]]
    points = document("frontier", *QUICK, *mandate)["points"]
    assert [(each["Expected return"], each["Volatility"]) for each in shown] == [
        (percent(point["expected_return"]), percent(point["volatility"])) for point in points
    ]


def test_frontier(sample):
    points = document("frontier", "--points", 7, *BOTH)["points"]
    rows = written().rows("Point by point").values()
    assert [(row["Risk aversion λ"], row["Expected return"], row["Volatility"]) for row in rows] == [
        (number(point["risk_aversion"], 4), percent(point["expected_return"]), percent(point["volatility"]))
        for point in points
    ]


def test_compare(own):
    methods = document("compare", "prices.csv", *BOTH)["methods"]
    rows = written().rows("Methods")
    assert {name: (row["Outcome"] == "optimal", row["Steps"]) for name, row in rows.items()} == {
        run["name"]: (run["converged"], number(run["steps"], 0)) for run in methods
    }


def test_backtest(own):
    result = document("backtest", "prices.csv", "--lookback", 78, *BOTH)
    growth = {
        "Strategy": result["metrics"]["cagr"],
        "Equal weight": result["beside"]["Equal weight"]["metrics"]["cagr"],
    }
    assert written().rows("Return and risk")["Growth a year"] == {name: percent(each) for name, each in growth.items()}


def test_sweep(own):
    result = document("sweep", "prices.csv", "--lookback", 52, "--grid", "constraints.max_weight=0.1,0.4,1", *BOTH)
    page = written()
    assert [row["Sharpe ratio"] for row in page.rows("All variants").values()] == [
        number(trial["metrics"]["sharpe"]) if trial["metrics"] else "–" for trial in result["trials"]
    ]
    assert f"final period {number(result['holdout']['metrics']['sharpe'])}" in page.text


def test_rebalance_and_its_repeat(sample):
    for status in ("proposed", "already-proposed"):
        result = document("rebalance", "--as-of", "2022-12-01", *BOTH)
        page = written()
        assert result["status"] == status
        assert [
            (asset, row["Side"].lower(), row["Quantity"], row["Value"]) for asset, row in page.rows("Orders").items()
        ] == [
            (order["asset"], order["side"], number(order["quantity"], 0), number(order["value"]))
            for order in result["orders"]
        ]
        assert f"Cash after {number(result['cash_after'])}" in page.text
        assert result["fingerprint"] in page.text


def test_a_rebalance_that_is_not_due(sample):
    run("rebalance", "--as-of", "2022-12-01")
    run("confirm")
    assert document("rebalance", "--as-of", "2022-12-05", *BOTH)["status"] == "not-due"
    assert written().facts["This run"]["Next due"] == "30 Dec 2022"


def test_a_warning_names_a_file_without_the_authors_folders(sample):
    with Path("data/holdings.csv").open("a") as file:
        file.write("GOLD,5\n")
    for command in ("report", "frontier"):
        run(command, *QUICK, *BOTH)
        assert sample.name not in written().text
        assert "GOLD" in written().text


def test_an_uncertified_answer_is_marked_and_fails_the_command(sample):
    assert "not certified" in run("report", *QUICK, *settings(solver__method="thesis"), *BOTH, code=1).stderr
    assert "Certificate Not certified do not trade on this" in written().text
