"""The full report."""

from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd

from portfolio.allocation.solution import Solution
from portfolio.errors import InputError, PortfolioError
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.content import Block, Columns, Paragraph, Section
from portfolio.reporting.cover import Cover
from portfolio.reporting.document import Document
from portfolio.reporting.parts import record, summary
from portfolio.reporting.parts.backtest import backtest_section
from portfolio.reporting.parts.frontier import frontier_section
from portfolio.reporting.parts.holdings import assets_section, holdings_section
from portfolio.reporting.parts.uncertainty import uncertainty_section
from portfolio.reporting.prominence import palette_for
from portfolio.reporting.resampling import Resamples, resample
from portfolio.reporting.study import FrontierStudy, Mandate, Progress, Setup, study_frontier
from portfolio.reporting.text import Period
from portfolio.trading.backtest.result import BacktestResult
from portfolio.trading.backtest.run import backtest
from portfolio.trading.strategy import decide

T = TypeVar("T")
SETTINGS = ("data", "estimate", "objective", "constraints", "solver", "trading", "backtest", "strategies", "report")


def build_report(
    config: Setup,
    *,
    data: MarketData | None = None,
    holdings: pd.Series | None = None,
    progress: Progress | None = None,
) -> Document:
    """The report of a `Config`. `data` and `holdings` (weights by asset) replace those that the config names."""
    cover = Cover.of(config.report)
    warnings: list[str] = []
    if data is None:
        from portfolio.market.load import load

        data = load(config.data, progress=progress)
    if holdings is None and config.account.holdings is not None:
        from portfolio.trading.live.holdings import current_weights

        holdings = current_weights(config.account, data, warnings.append)
    mandate = Mandate(config.strategy.constraints, data, None if holdings is None else pd.Series(holdings))
    decision = decide(config.strategy, data, mandate.holdings, cost_bps=config.trading.cost_bps)
    findings = _Findings(config, mandate, decision.solution, progress)
    return _write(cover, findings, [*decision.warnings, *data.warnings, *warnings])


class _Findings:
    """The costly parts of a report. One that the inputs cannot support is None, and `omissions` says why."""

    def __init__(self, config: Setup, mandate: Mandate, solution: Solution, progress: Progress | None) -> None:
        self.config, self.mandate, self.solution, self._progress = config, mandate, solution, progress
        self.omissions: list[str] = []
        self.study = self._attempt("The efficient frontier", self._study)
        self.resamples = self._attempt("The range of uncertainty", self._resample)
        self.backtest = self._attempt("The backtest", self._backtest)

    def _attempt(self, part: str, find: Callable[[], T]) -> T | None:
        try:
            return find()
        except PortfolioError as error:
            self.omissions.append(f"{part} is left out: {text.sentence(str(error))}")
            return None

    def _study(self) -> FrontierStudy:
        frontier = self.mandate.frontier(self.solution.moments, self.config.report.points)
        return study_frontier(frontier, self.mandate, self.solution)

    def _resample(self) -> Resamples:
        self._need_certified()
        if self.study is None:
            raise InputError("it needs the frontier")
        config = self.config
        options: dict[str, Any] = {"cost_bps": config.trading.cost_bps, "progress": self._progress}
        return resample(self.solution, self.study.frontier, config.strategy, self.mandate, config.report, **options)

    def _backtest(self) -> BacktestResult:
        self._need_certified()
        config = self.config
        if not config.report.backtest:
            raise InputError("report.backtest is false")
        options: dict[str, Any] = {"beside": config.further_strategies, "progress": self._progress}
        return backtest(self.mandate.data, config.strategy, config.trading, config.backtest, **options)

    def _need_certified(self) -> None:
        if not self.solution.tradable:
            raise InputError("the chosen solver.method gave no certified answer")


def _write(cover: Cover, found: _Findings, input_warnings: list[str]) -> Document:
    config, data, solution = found.config, found.mandate.data, found.solution
    study, resamples, replay = found.study, found.resamples, found.backtest
    period = Period(data.given is None)
    histories = [*([study.frontier.weights] if study else []), *([replay.strategy.weights] if replay else [])]
    palette = palette_for(solution.weights, *histories)
    warnings = text.unique([*input_warnings, *(replay.warnings if replay else ())])
    doubts = summary.doubts(solution, replay, period)
    urgent, _ = record.urgent_warnings([*doubts, *warnings])
    first_page: list[Block] = [
        summary.lead(solution, config.strategy.objective, replay, period),
        summary.headline(solution, data, resamples, period),
        *urgent,
        *summary.overview(solution, replay, data, palette),
        *(Paragraph(line, "note") for line in found.omissions),
    ]
    sections = [Section("", first_page)]
    if study:
        sections.append(frontier_section(study, palette, period, new_page=replay is not None))
    sections.append(holdings_section(solution, data, palette, period))
    if study and resamples:
        sections.append(uncertainty_section(resamples, solution, study.frontier, palette, period))
    if replay:
        sections.append(backtest_section(replay, config.trading, config.backtest, palette, data.currency))
    notes: list[Block] = [
        record.data_notes([*doubts, *warnings]),
        Columns([record.data_facts(data)], record.certificate_blocks(solution.certificate, solution.verdict)),
        record.settings_table(config.as_dict(), SETTINGS),
    ]
    sections += [assets_section(solution, data, found.mandate.holdings, palette, period), Section(record.TITLE, notes)]
    return cover.document(record.scope(data), sections, data.fingerprint, warnings)
