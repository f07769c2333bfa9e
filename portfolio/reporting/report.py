"""The full report."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

import pandas as pd

from portfolio.allocation.solution import Solution
from portfolio.allocation.values import by_asset
from portfolio.errors import InputError, PortfolioError
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.content import Block, Paragraph, Section
from portfolio.reporting.cover import Cover
from portfolio.reporting.document import Document
from portfolio.reporting.parts import notes, record, summary
from portfolio.reporting.parts.backtest import backtest_section
from portfolio.reporting.parts.cautions import before_estimates, doubts, urgent_box, without_remedies
from portfolio.reporting.parts.frontier import frontier_section
from portfolio.reporting.parts.glossary import with_glossary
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
SETTINGS = (*record.STRATEGY_SETTINGS, "trading", "backtest", "strategies", "report")


def build_report(
    config: Setup,
    *,
    data: MarketData | None = None,
    holdings: pd.Series | Mapping[str, float] | None = None,
    progress: Progress | None = None,
) -> Document:
    """The report of a `Config`. `data` and `holdings` (weights by asset) replace those that the config names."""
    if not hasattr(config, "report"):
        raise InputError(f"build_report needs a Config, not a {type(config).__name__}; make one with load_config")
    cover = Cover.of(config.report)
    warnings: list[str] = []
    if data is None:
        from portfolio.market.load import load

        data = load(config.data, progress=progress)
    elif not isinstance(data, MarketData):
        raise InputError(f"data must be MarketData, not a {type(data).__name__}; make it with MarketData.from_prices")
    if holdings is not None:
        holdings = pd.Series(by_asset("holdings", holdings), dtype=float)
    else:
        from portfolio.trading.live.holdings import current_weights

        holdings = current_weights(config.account, data, warnings.append)
    mandate = Mandate.of(config, data, holdings)
    solution = decide(config.strategy, data, holdings, cost_bps=mandate.cost_bps).solution
    return compose_report(cover, config, mandate, solution, [*data.warnings, *warnings], progress)


def compose_report(
    cover: Cover,
    config: Setup,
    mandate: Mandate,
    solution: Solution,
    warnings: Sequence[str],
    progress: Progress | None,
) -> Document:
    """The report on a `solution` that has been found, with the `warnings` that reading its inputs gave."""
    return _write(cover, _Findings(config, mandate, solution, progress), warnings)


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
            self.omissions.append(text.left_out(part, error))
            return None

    def _study(self) -> FrontierStudy:
        frontier = self.mandate.frontier(self.solution.moments, self.config.report.points)
        return study_frontier(frontier, self.mandate, self.solution)

    def _resample(self) -> Resamples:
        self._need_certified()
        if self.study is None:
            raise InputError("it needs the frontier")
        config = self.config
        return resample(
            self.solution, self.study.frontier, config.strategy, self.mandate, config.report, progress=self._progress
        )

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


def _write(cover: Cover, found: _Findings, input_warnings: Sequence[str]) -> Document:
    config, data, solution = found.config, found.mandate.data, found.solution
    study, resamples, replay = found.study, found.resamples, found.backtest
    period, settings = Period(data.given is None), config.as_dict()
    histories = [*([study.frontier.weights] if study else []), *([replay.strategy.weights] if replay else [])]
    palette = palette_for(solution.weights, *histories)
    sources = [solution.warnings, input_warnings, replay.warnings if replay else ()]
    cautions = [doubts(solution, replay, resamples, period), *(record.discreet(each, settings) for each in sources)]
    old = set(before_estimates(chain(*cautions), solution, data))
    current = [without_remedies(warning for warning in each if warning not in old) for each in cautions]
    first_page: list[Block] = [
        summary.lead(solution, replay, period),
        summary.headline(solution, data, resamples, period),
        *urgent_box(*current, old=len(old)),
        *summary.overview(solution, found.mandate, replay, palette, period),
        *(Paragraph(line, "note") for line in found.omissions),
    ]
    sections = [Section("", first_page, fit="page" if replay else "flow")]
    if study:
        sections.append(frontier_section(study, palette, period))
    sections.append(holdings_section(solution, data, palette, period))
    if study and resamples:
        sections.append(uncertainty_section(resamples, solution, study.frontier, palette, period))
    if replay:
        sections.append(backtest_section(replay, config.trading, config.backtest, palette, data.currency))
    account = [] if found.mandate.holdings is None else ["account"]
    sections += [
        assets_section(solution, data, found.mandate.holdings, palette, period),
        notes.notes_section(*cautions, opening=[notes.method(solution.moments, data, config.strategy.estimate)]),
        record.record_section(settings, (*SETTINGS, *account), data, record.certificate_blocks(solution)),
    ]
    return cover.document(record.scope(data), with_glossary(sections), data.fingerprint, text.unique(chain(*sources)))
