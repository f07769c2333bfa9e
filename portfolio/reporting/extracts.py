"""The part of the report that each other command can write on its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from portfolio.allocation.comparison import Comparison
from portfolio.allocation.frontier import Frontier
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.content import Block, Paragraph, Section
from portfolio.reporting.cover import Cover
from portfolio.reporting.document import Document
from portfolio.reporting.parts import record
from portfolio.reporting.parts.backtest import backtest_section, result_tiles
from portfolio.reporting.parts.cautions import better_rivals, fit_in_box, urgent_box
from portfolio.reporting.parts.compare import compare_opening, compare_sections
from portfolio.reporting.parts.frontier import certificates, frontier_opening, frontier_section, points_section
from portfolio.reporting.parts.glossary import with_glossary
from portfolio.reporting.parts.mandate import plain_rule
from portfolio.reporting.parts.notes import notes_section
from portfolio.reporting.parts.rebalance import rebalance_opening, rebalance_sections, run_facts
from portfolio.reporting.parts.summary import outcome
from portfolio.reporting.parts.sweep import sweep_opening, sweep_sections
from portfolio.reporting.prominence import palette_for
from portfolio.reporting.study import Mandate, Setup, study_frontier
from portfolio.trading.backtest.result import BacktestResult
from portfolio.trading.live.result import RebalanceResult
from portfolio.trading.sweep.result import SweepResult

_STRATEGY = record.STRATEGY_SETTINGS


@dataclass(frozen=True)
class _Extract:
    """`settings` names the sections of the config that the result depends on. `facts` go beside those of the data."""

    name: str
    opening: list[Block]
    sections: list[Section]
    settings: tuple[str, ...]
    facts: Sequence[Block] = ()
    doubts: Sequence[str] = ()


def build_extract(
    part: str, result: Any, config: Setup, data: MarketData | None, *, warnings: Sequence[str] = (), **details: Any
) -> Document:
    """`part` is the name of the command whose `result` this is. `warnings` are any beyond those of result and data."""
    cover = Cover.of(config.report)
    extract = _PARTS[part](result, config, data, **details)
    settings, made_by, fingerprint = config.as_dict(), None, None if data is None else data.fingerprint
    if isinstance(result, RebalanceResult) and result.run and result.plan:
        # An earlier proposal was made with the settings and prices of its own day.
        settings, made_by, fingerprint = result.run.settings, result.run.version, result.run.fingerprint
        warnings = [*(f"after rounding, {plain_rule(each)}" for each in result.plan.broken_limits), *warnings]
        data = data if data is not None and data.fingerprint == fingerprint else None
    warnings = text.unique([*warnings, *result.warnings, *(data.warnings if data else ())])
    shown = [*extract.doubts, *record.discreet(warnings, settings)]
    sections = [
        Section("", [*extract.opening, *urgent_box(shown)]),
        *extract.sections,
        *([] if fit_in_box(shown) else [notes_section(shown)]),
        record.record_section(settings, extract.settings, data, extract.facts, made_by),
    ]
    subtitle = extract.name if data is None else f"{extract.name} · {record.scope(data)}"
    return cover.document(subtitle, with_glossary(sections), fingerprint, warnings)


def _frontier(
    frontier: Frontier, config: Setup, data: MarketData, holdings: pd.Series | None = None, **_: object
) -> _Extract:
    period = text.Period(data.given is None)
    study = study_frontier(frontier, Mandate.of(config, data, holdings))
    sections = [frontier_section(study, palette_for(None, frontier.weights), period), points_section(frontier, period)]
    settings = (*_STRATEGY, *["trading"] * config.strategy.objective.cost_aware, *["account"] * (holdings is not None))
    return _Extract("Frontier", frontier_opening(frontier, period), sections, settings, [certificates(frontier)])


def _compare(comparison: Comparison, config: Setup, data: MarketData) -> _Extract:
    return _Extract("Solvers compared", compare_opening(comparison), compare_sections(comparison), _STRATEGY)


def _backtest(result: BacktestResult, config: Setup, data: MarketData) -> _Extract:
    palette = palette_for(None, result.strategy.weights)
    section = backtest_section(result, config.trading, config.backtest, palette, data.currency)
    settings = (*_STRATEGY, "trading", "backtest", "strategies")
    opening: list[Block] = [Paragraph(outcome(result, "the strategy"), "lead"), result_tiles(result.metrics)]
    return _Extract("Backtest", opening, [section], settings, doubts=[*better_rivals(result)])


def _sweep(sweep: SweepResult, config: Setup, data: MarketData) -> _Extract:
    sections = sweep_sections(sweep, data.currency, data.benchmark_name)
    return _Extract("Sweep", sweep_opening(sweep), sections, (*_STRATEGY, "trading", "backtest", "sweep"))


def _rebalance(result: RebalanceResult, config: Setup, data: MarketData | None) -> _Extract:
    name, settings = f"Rebalance as of {text.day(result.as_of)}", (*_STRATEGY, "trading", "account", "rebalance")
    return _Extract(name, rebalance_opening(result), rebalance_sections(result), settings, [run_facts(result)])


_PARTS: dict[str, Callable[..., _Extract]] = {
    "frontier": _frontier,
    "compare": _compare,
    "backtest": _backtest,
    "sweep": _sweep,
    "rebalance": _rebalance,
}
