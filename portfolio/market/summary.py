"""What was understood of the data, in plain values."""

from typing import Any

import numpy as np

from portfolio.market.data import GivenMoments, MarketData


def summarise(data: MarketData) -> dict[str, Any]:
    """Dates and counts are those of the source's rows: prices, or returns where it has no prices."""
    kind = "moments" if data.given else "returns" if data.close_values is None else "prices"
    days = data.days[1:] if kind == "returns" else data.days
    return {
        "kind": kind,
        "layout": data.layout,
        "assets": list(data.labels),
        "start": days[0].item() if len(days) else None,
        "end": days[-1].item() if len(days) else None,
        "observations": len(days),
        "frequency": data.frequency,
        "periods_per_year": data.periods_per_year,
        "currency": data.currency,
        "benchmark": data.benchmark_name,
        "asset_columns": [] if data.assets is None else list(map(str, data.assets.columns)),
        "fingerprint": data.fingerprint,
        "coverage": _given(data.given) if data.given else _coverage(data, days),
        "warnings": list(data.warnings),
    }


def _given(given: GivenMoments) -> dict[str, dict[str, Any]]:
    variances = np.diag(given.covariance)
    return {
        asset: {"mean": mean, "volatility": float(variance**0.5) if variance >= 0 else None}
        for (asset, mean), variance in zip(given.mean.items(), variances, strict=True)
    }


def _coverage(data: MarketData, days: np.ndarray) -> dict[str, dict[str, Any]]:
    values = data.return_values if data.close_values is None else data.price_values
    assert values is not None
    coverage = {}
    for column, asset in enumerate(data.labels):
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        closes = np.empty(0) if data.close_values is None else data.close_values[:, column]
        closes = closes[~np.isnan(closes)]
        coverage[asset] = {
            "first": days[rows[0]].item(),
            "last": days[rows[-1]].item(),
            "observations": len(rows),
            "missing": int(rows[-1] - rows[0] + 1 - len(rows)),
            "share": len(rows) / len(days),
            "volatility": _volatility(data, column),
            "last_close": float(closes[-1]) if len(closes) else None,
        }
    return coverage


def _volatility(data: MarketData, column: int) -> float | None:
    """Annual, over the asset's whole history. A wrong unit or frequency shows here at a glance."""
    assert data.return_values is not None and data.periods_per_year is not None
    returns = data.return_values[:, column]
    spans = np.ones(len(returns)) if data.spans is None else data.spans[:, column].astype(float)
    returns, spans = returns[spans > 0], spans[spans > 0]
    if len(returns) < 2:
        return None
    deviations = returns - spans * returns.sum() / spans.sum()
    return float(np.sqrt(deviations @ deviations / (spans.sum() - 1) * data.periods_per_year))
