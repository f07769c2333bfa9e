"""The terms of the trade, for a reader who is not in it."""

import re
from collections.abc import Sequence

from portfolio.reporting.content import Cell, Column, Section, Table, texts_in

# Each is explained only in a document that uses it, and not merely as the name of a setting.
TERMS = {
    "Alpha": "The return beyond what exposure to the benchmark explains.",
    "Beta": "How far the value tended to move when the benchmark moved by 1%.",
    "Calmar ratio": "Growth a year, divided by the worst fall.",
    "Deflated Sharpe ratio": "The chance that the winner's Sharpe ratio is above what the best of so many tries gets "
    "by luck.",
    "Drawdown": "The fall in value from the highest point so far. The worst fall is the deepest.",
    "Duality gap": "A proved bound on how far from the best possible the answer is. 1e-16 is as good as zero.",
    "Equal weight": "The same amount in every asset: a yardstick that needs no estimates.",
    "Expected return": "The average return that the estimates imply. Any one period may be far from it.",
    "Expected shortfall": "The average of the losses at or beyond the value at risk; also called CVaR.",
    "Information ratio": "The average return above the benchmark's, divided by the tracking error.",
    "In-sample": "Judged on the same data that the choice was made from, which flatters it.",
    "Mandate": "The rules that the portfolio must keep.",
    "Out-of-sample": "Judged on prices that came after the choice.",
    "Risk aversion": "How much risk counts against return, written λ: 0 seeks only return, and 1 only low risk.",
    "Sharpe ratio": "The return above the risk-free rate, divided by the volatility. Higher is better.",
    "Sortino ratio": "Like the Sharpe ratio, but only shortfalls count as risk.",
    "Tracking error": "The volatility of the difference from the benchmark's return.",
    "Turnover": "Half the value bought and sold, as a share of the portfolio.",
    "Value at risk": "At 95%, the loss that was exceeded in one period in twenty.",
    "Volatility": "How widely returns swing: their standard deviation. It is the usual measure of risk.",
}
LEAST_TERMS = 3


def with_glossary(sections: Sequence[Section]) -> list[Section]:
    """The `sections`, with the terms that they use explained before the last. A few are not worth a section."""
    words = " | ".join(set(texts_in(sections))).casefold()
    used = [term for term in TERMS if re.search(rf"\b{term.casefold()}\b(?! =)", words)]
    rows = [[Cell(term, strong=True), Cell(TERMS[term])] for term in used]
    table = Table("", [Column("Term", False), Column("Meaning", False, True)], rows, sortable=False)
    glossary = [Section("Glossary", [table], fit="together")] if len(used) >= LEAST_TERMS else []
    return [*sections[:-1], *glossary, sections[-1]]
