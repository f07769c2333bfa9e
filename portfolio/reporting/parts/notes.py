"""Where the estimates come from, and every warning in full."""

from collections.abc import Sequence

from portfolio.estimation.moments import Moments
from portfolio.estimation.settings import Estimate
from portfolio.market.data import MarketData
from portfolio.reporting import text
from portfolio.reporting.content import Block, Bullets, Paragraph, Section
from portfolio.reporting.parts.cautions import sentences
from portfolio.wording import counted

_MEANS: dict[object, str] = {
    "historical": "past averages",
    "exponential": "past averages in which recent returns count for more",
    "james-stein": "past averages, drawn towards a common value (James–Stein)",
    "capm": "set by each asset's sensitivity to the market (CAPM)",
    "black-litterman": "those that the market's weights imply, tilted by any stated views (Black–Litterman)",
}
_COVARIANCES: dict[object, str] = {
    "sample": "those of the past",
    "ledoit-wolf": "those of the past, with their extremes damped (Ledoit–Wolf)",
    "oas": "those of the past, with their extremes damped (oracle approximating shrinkage)",
    "constant-correlation": "those of the past, drawn towards one common correlation",
    "exponential": "those of the past, with recent returns counting for more",
    "factor": "from a model of a few common factors",
}
_OWN = "from the author's own estimator"


def source(moments: Moments, data: MarketData) -> str:
    """What the estimates were made from."""
    if moments.scenarios is None or data.given is not None:
        return "the given mean and covariance"
    used = len(moments.scenarios)
    return counted(used, f"{data.frequency or ''} return".strip()) + f" since {text.day(data.days[-used].item())}"


def method(moments: Moments, data: MarketData, settings: Estimate) -> Paragraph:
    if data.given is not None:
        return Paragraph("The mean and covariance are used as given, for their own period.", "remark")
    return Paragraph(
        f"The estimates rest on {source(moments, data)}. Expected returns are {_MEANS.get(settings.mean, _OWN)}. "
        f"Volatilities and correlations are {_COVARIANCES.get(settings.covariance, _OWN)}.",
        "remark",
    )


def notes_section(*sources: Sequence[str], opening: Sequence[Block] = ()) -> Section:
    warnings = sentences(*sources)
    nothing = Paragraph("The checks of the data and of the result raised no warning.", "remark")
    return Section("Data notes and warnings", [*opening, Bullets("", warnings) if warnings else nothing])
