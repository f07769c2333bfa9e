"""The web page in a real browser. Every visit also checks for console errors and for requests."""

import pytest

from portfolio.reporting.content import Cell, Column, Section, Table
from portfolio.reporting.document import Document
from tests.reporting.reading import number, pdf_pages, percent, value

PANEL = """() => ({
    title: document.querySelector('.panel h3').textContent,
    figures: Object.fromEntries([...document.querySelectorAll('.panel dl div')].map(
        row => [row.firstChild.textContent, row.lastChild.textContent])),
    weights: Object.fromEntries([...document.querySelectorAll('.panel .weights li')].map(
        row => [row.firstChild.textContent, row.lastChild.textContent])),
})"""
CLIPPED_LABELS = """() => [...document.querySelectorAll('.picture text')].filter(label => {
    const [inner, outer] = [label, label.closest('.picture')].map(each => each.getBoundingClientRect());
    const slack = 0.3 * Math.min(inner.width, inner.height);
    return inner.left < outer.left - slack || inner.right > outer.right + slack
        || inner.top < outer.top - slack || inner.bottom > outer.bottom + slack;
}).map(label => label.textContent)"""


@pytest.fixture
def visit(browser):
    contexts, complaints = [], []

    def open_page(path, width=1100, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 900}, offline=True, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda each: each.url.startswith(("data:", path.as_uri())) or complaints.append(each.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert complaints == []


def expected_panel(title, portfolio):
    figures = {
        "Risk aversion λ": number(portfolio["risk_aversion"], 4),
        "Expected return": percent(portfolio["expected_return"]),
        "Volatility": percent(portfolio["volatility"]),
        "Sharpe ratio": number(portfolio["sharpe"]),
        "Holdings": str(sum(map(bool, portfolio["weights"].values()))),
    }
    weights = {asset: percent(weight) for asset, weight in portfolio["weights"].items() if weight}
    return {"title": title, "figures": figures, "weights": weights}


def test_the_keyboard_shows_every_point_of_frontier_json(visit, sample):
    page = visit(sample.html)
    assert page.evaluate(PANEL) == expected_panel("Chosen portfolio", sample.optimize)
    page.get_by_role("slider").focus()
    page.keyboard.press("Home")
    for place, point in enumerate(sample.frontier["points"], 1):
        assert page.evaluate(PANEL) == expected_panel(f"Point {place} of 100", point)
        page.keyboard.press("ArrowRight")
    page.get_by_role("button", name="Back to the start").click()
    assert page.evaluate(PANEL) == expected_panel("Chosen portfolio", sample.optimize)


@pytest.mark.parametrize("width", [1100, 375])
def test_the_pointer_picks_the_point_that_the_axes_say_is_under_it(visit, sample, width):
    page = visit(sample.html, width)
    page.locator("#chart-frontier").scroll_into_view_if_needed()
    ticks = (
        page.locator("#chart-frontier text").filter(has_text="40%").all()
        + page.locator("#chart-frontier text").filter(has_text="20%").all()
    )
    x40, y40, x20, y20 = (tick.bounding_box() for tick in ticks)
    point = sample.frontier["points"][69]
    x = x20["x"] + x20["width"] / 2 + (x40["x"] - x20["x"]) * (point["volatility"] - 0.2) / 0.2
    y = y20["y"] + y20["height"] / 2 + (y40["y"] - y20["y"]) * (point["expected_return"] - 0.2) / 0.2
    page.mouse.move(x, y)
    shown = page.evaluate(PANEL)
    place = int(shown["title"].split()[1])
    assert abs(place - 70) <= 3
    assert shown == expected_panel(shown["title"], sample.frontier["points"][place - 1])
    ring = page.locator(".cursor").bounding_box()
    assert (ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2) == pytest.approx((x, y), abs=3)


def test_tables_sort_by_value_and_not_by_spelling(visit, sample):
    page = visit(sample.html)
    table = page.locator("section", has=page.get_by_role("heading", name="Every asset")).locator("table")

    def column(place):
        return table.locator(f"td:nth-child({place})").all_text_contents()

    means = {asset: value(row["Expected return"]) for asset, row in sample.page.rows("Every asset").items()}
    table.get_by_role("button", name="Expected return").click()
    assert column(1) == sorted(means, key=means.get, reverse=True)
    page.keyboard.press("Enter")
    assert column(1) == sorted(means, key=means.get)
    table.get_by_role("button", name="Asset").click()
    assert column(1) == sorted(means)
    table.get_by_role("button", name="Would enter at").click()
    assert column(8)[-1] == "–" != column(8)[0]


def test_without_javascript_the_chosen_portfolio_and_the_charts_show(visit, sample):
    page = visit(sample.html, java_script_enabled=False)
    assert percent(sample.optimize["expected_return"]) in page.locator(".panel").inner_text()
    assert page.locator(".picture > svg:visible").count() == 15
    assert page.locator("input:visible, button:visible").count() == 0


@pytest.mark.parametrize("which", ["sample", "odd"])
def test_nothing_is_cut_off_on_a_phone(visit, request, which):
    page = visit(request.getfixturevalue(which).html, 360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate(CLIPPED_LABELS) == []
    assert page.evaluate(
        "document.fonts.check('1em \"Source Sans 3\"') && [...document.fonts].every(font => font.status == 'loaded')"
    )


def test_print_shows_the_chosen_portfolio_and_every_row(visit, sample):
    page = visit(sample.html)
    page.get_by_role("slider").press("End")
    pages = pdf_pages(page.pdf(prefer_css_page_size=True))
    assert "Out-of-sample results" in pages[0]
    assert min(map(len, pages)) > 500
    assert "Point 100 of 100" not in " ".join(pages)
    assert all(row["Volatility"] in " ".join(pages) for row in sample.page.rows("Every asset").values())


def test_a_printed_table_continues_under_its_header(visit, tmp_path):
    table = Table("Long", [Column("Name", False), Column("Figure")], [[Cell("row"), Cell("1")]] * 150)
    Document("T", "", [Section("S", [table])]).save(tmp_path / "long.html")
    pages = pdf_pages(visit(tmp_path / "long.html").pdf(prefer_css_page_size=True))
    assert len(pages) > 1
    assert all("Name Figure" in page for page in pages)


def test_names_stay_text_when_the_script_shows_them(visit, odd):
    page = visit(odd.html)
    page.get_by_role("slider").press("Home")
    assert page.evaluate(PANEL)["title"] == "Point 1 of 12"
    assert set(page.evaluate(PANEL)["weights"]) == set(odd.names)
    assert page.title() == page.locator("h1").text_content() == odd.title
    assert page.locator("script").count() == 2
