"""What to optimise: the types behind `[objective]`. μ is the mean, V the covariance and x the weights."""

from typing import ClassVar

from msgspec.structs import force_setattr

from portfolio.allocation.values import ByAsset, by_asset, number
from portfolio.errors import InputError
from portfolio.settings import Settings


class BaseObjective(Settings, frozen=True, tag_field="kind", kw_only=True):
    """`l2` weighs Σx². `cost_aware` has the commands charge `trading.cost_bps`, spread over `holding_period` years."""

    l2: float = 0.0
    cost_aware: bool = False
    holding_period: float = 1.0

    takes_l2: ClassVar[bool] = True
    takes_costs: ClassVar[bool] = True

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)

    def __post_init__(self) -> None:
        if number("l2", self.l2, 0) and not self.takes_l2:
            raise InputError(f"{self.kind} cannot be combined with l2; remove l2 or choose another objective")
        if number("holding_period", self.holding_period, 0) == 0:
            raise InputError("holding_period must be above 0: it is the years over which a trade must earn its cost")
        if self.cost_aware:
            self.check_costs("cost_aware")

    def check_costs(self, setting: str) -> None:
        if not self.takes_costs:
            raise InputError(
                f"{self.kind} cannot be combined with {setting}: it gives return no weight, so it cannot weigh a cost; "
                "limit trading with max_turnover instead"
            )


class RiskAversion(BaseObjective, frozen=True, tag="risk-aversion"):
    """Minimise −(1 − λ) μᵀx + λ xᵀVx, where λ is `risk_aversion`."""

    risk_aversion: float = 0.85

    def __post_init__(self) -> None:
        super().__post_init__()
        number("risk_aversion", self.risk_aversion, 0, 1)


class MinVariance(BaseObjective, frozen=True, tag="min-variance"):
    """The least variance."""

    takes_costs: ClassVar[bool] = False


class TargetReturn(BaseObjective, frozen=True, tag="target-return"):
    """The least variance with an expected return of at least `target`."""

    target: float

    def __post_init__(self) -> None:
        super().__post_init__()
        number("target", self.target)


class TargetVolatility(BaseObjective, frozen=True, tag="target-volatility"):
    """The highest expected return with a volatility of at most `target`."""

    target: float

    def __post_init__(self) -> None:
        super().__post_init__()
        number("target", self.target, 0)


class MaxSharpe(BaseObjective, frozen=True, tag="max-sharpe"):
    """The highest expected return above the risk-free rate per unit of volatility."""


class MinTrackingError(BaseObjective, frozen=True, tag="min-tracking-error"):
    """The least tracking error to `benchmark`, which is given as in `Constraints`."""

    benchmark: ByAsset | str | None = None

    takes_costs: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.benchmark, str | None):
            force_setattr(self, "benchmark", by_asset("benchmark", self.benchmark))


class TailRisk(BaseObjective, frozen=True, kw_only=True):
    """An objective on CVaR: the mean loss in the worst 1 − `confidence` of past periods."""

    confidence: float = 0.95

    takes_l2: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < number("confidence", self.confidence) < 1:
            raise InputError(f"confidence must lie strictly between 0 and 1, such as 0.95, not {self.confidence:g}")


class MinCVaR(TailRisk, frozen=True, tag="min-cvar"):
    """The least CVaR, at a return of at least `target` if given."""

    target: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target is not None:
            number("target", self.target)

    def check_costs(self, setting: str) -> None:
        if self.target is None:
            raise InputError(f"min-cvar can be combined with {setting} only with a target; add one, or use mean-cvar")


class MeanCVaR(TailRisk, frozen=True, tag="mean-cvar"):
    """Minimise −(1 − λ) μᵀx + λ √(periods per year) CVaR, where λ is `risk_aversion`."""

    risk_aversion: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        number("risk_aversion", self.risk_aversion, 0, 1)


class Recipe(BaseObjective, frozen=True):
    """An objective that prescribes weights and does not search among those that the rules allow."""

    takes_l2: ClassVar[bool] = False
    takes_costs: ClassVar[bool] = False


class RiskParity(Recipe, frozen=True, tag="risk-parity"):
    """Shares of risk in proportion to `budgets`, equal by default."""

    budgets: ByAsset | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.budgets is not None:
            force_setattr(self, "budgets", by_asset("budgets", self.budgets, 0))


class HierarchicalRiskParity(Recipe, frozen=True, tag="hrp"):
    """López de Prado's heuristic: order the assets by clustering, then halve the list by inverse variance."""

    linkage: str = "single"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.linkage not in ("single", "complete", "average", "ward"):
            raise InputError(f"linkage must be 'single', 'complete', 'average' or 'ward', not {self.linkage!r}")


class EqualWeight(Recipe, frozen=True, tag="equal-weight"):
    """The same weight for every asset: a baseline."""


class InverseVolatility(Recipe, frozen=True, tag="inverse-volatility"):
    """Weights in proportion to 1 / volatility: a baseline."""


Objective = (
    RiskAversion
    | MinVariance
    | TargetReturn
    | TargetVolatility
    | MaxSharpe
    | MinTrackingError
    | MinCVaR
    | MeanCVaR
    | RiskParity
    | HierarchicalRiskParity
    | EqualWeight
    | InverseVolatility
)
