import shutil
from types import SimpleNamespace

import pytest

from tests.cli.running import document, run
from tests.reporting.markets import ODD_NAMES, prices, report
from tests.reporting.reading import Page, pdf_pages

LONG_NAMES = [f"Vanguard FTSE All-World UCITS ETF (USD) {kind} Class A" for kind in ("Accumulating", "Distributing")]


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The sample's report, beside what the other commands say in JSON."""
    folder = tmp_path_factory.mktemp("sample")
    run("init", folder)
    config = ["-c", folder / "config.toml"]
    run("report", *config)
    html, pdf = folder / "reports" / "report.html", folder / "reports" / "report.pdf"
    return SimpleNamespace(
        folder=folder,
        config=config,
        html=html,
        pdf=pdf,
        page=Page(html.read_text(encoding="utf-8")),
        pages=pdf_pages(pdf.read_bytes()),
        **{command: document(command, *config) for command in ("optimize", "frontier", "backtest", "data")},
    )


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """A report in which every text of the user's looks like markup, or is long, or is not Latin."""
    names = [*ODD_NAMES, "Газпром", '_a "q" \\ *b* <!--', *LONG_NAMES]
    title = " ".join(ODD_NAMES)
    limits = [{"name": ODD_NAMES[1], "assets": ODD_NAMES[:2], "max": 0.2}]
    made = report(
        prices(names),
        report__title=title,
        report__author=ODD_NAMES[0],
        report__paper="us-letter",
        constraints__min_weight=0.05,
        constraints__limits=limits,
    )
    folder = tmp_path_factory.mktemp("odd")
    for name in ("report.html", "report.pdf"):
        made.save(folder / name)
    return SimpleNamespace(
        report=made, names=names, title=title, html=folder / "report.html", pdf=folder / "report.pdf"
    )


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("the browser tests need Chromium, which is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()
