import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio.reporting import text


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.12345, "12.35%"), (-0.05, "−5.00%"), (-1e-9, "0.00%"), (25.0, "2,500.00%"), (float("nan"), "–"), (None, "–")],
)
def test_percent(value, shown):
    assert text.percent(value) == shown


def test_a_sentence_never_changes_a_name_or_a_setting():
    assert text.sentence("the budget binds") == "The budget binds."
    assert text.sentence("eBay has no price") == "eBay has no price."
    assert text.sentence("max_weight binds.") == "max_weight binds."


def test_similar_long_names_show_where_they_differ():
    names = [f"Vanguard FTSE All-World UCITS ETF {kind} Class A" for kind in ("Accumulating", "Distributing")]
    assert text.shorten_all([*names, "KO"], 24) == ["Vanguard…Accumulating C…", "Vanguard…Distributing C…", "KO"]


@given(st.lists(st.text("ab ", min_size=1, max_size=6), unique=True, max_size=12))
def test_shortened_names_stay_apart(middles):
    names = [f"Global Equity Fund {middle} Class A" for middle in middles]
    labels = text.shorten_all(names)
    assert len(set(labels)) == len(names)
    assert all(len(label) <= 18 + len(" (12)") for label in labels)


def test_characters_that_would_break_a_chart_or_mirror_figures_become_spaces():
    assert text.printable("A\x00B\u202eC\nŠ€") == "A B C Š€"


def test_natural_order():
    assert sorted(["S10", "s2", "7", "A", "S1"], key=text.natural_order) == ["7", "A", "S1", "s2", "S10"]
