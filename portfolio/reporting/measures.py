"""What the figures of a backtest are called, and how each is written."""

from dataclasses import dataclass

from portfolio.reporting.content import Cell
from portfolio.reporting.text import number_cell, percent_cell
from portfolio.trading.backtest.result import Metrics


@dataclass(frozen=True)
class Measure:
    field: str
    title: str
    percent: bool = True
    digits: int = 2

    @property
    def with_unit(self) -> str:
        return f"{self.title} (%)" if self.percent else self.title

    def of(self, metrics: Metrics | None) -> float | None:
        return getattr(metrics, self.field, None)

    def cell(self, metrics: Metrics | None) -> Cell:
        return (percent_cell if self.percent else number_cell)(self.of(metrics), self.digits)


MEASURES = {
    measure.field: measure
    for measure in (
        Measure("total_return", "Total return"),
        Measure("cagr", "Growth a year"),
        Measure("volatility", "Volatility"),
        Measure("predicted_volatility", "Predicted volatility"),
        Measure("sharpe", "Sharpe ratio", percent=False),
        Measure("sortino", "Sortino ratio", percent=False),
        Measure("max_drawdown", "Worst fall"),
        Measure("calmar", "Calmar ratio", percent=False),
        Measure("var", "Value at risk, 95%"),
        Measure("cvar", "Expected shortfall, 95%"),
        Measure("alpha", "Alpha a year"),
        Measure("beta", "Beta", percent=False),
        Measure("tracking_error", "Tracking error"),
        Measure("information_ratio", "Information ratio", percent=False),
        Measure("turnover", "Turnover a year"),
        Measure("costs", "Trading costs", percent=False),
        Measure("borrow_fees", "Borrowing fees", percent=False),
    )
}
HEADLINE = ("cagr", "volatility", "sharpe", "max_drawdown")
