"""One family of convex programs serves every mean–variance objective. Within the mandate, it minimises

    −reward · gain(x) + risk · xᵀVx + tracking · (tracking error)² + ridge · Σx²,

where gain is the expected return above the risk-free rate after costs. A limit on a quadratic, such as tracking error,
is met by searching for its multiplier.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from portfolio.allocation.mandate import Mandate
from portfolio.allocation.roots import Probe, find_root
from portfolio.allocation.solver import Solver
from portfolio.engine.qp.problem import Array, Certificate, Distance, QuadraticProgram, QuadraticResult, Status

DEFAULT_SOLVER = Solver()
LIMIT_TOLERANCE = 1e-9
GAP_TOLERANCE = 1e-8
FLOORS_AT_ONCE = 25  # few enough for their weights to stay in the processor's cache


class Unsolved(Exception):
    """A solve without an answer. It becomes a user's error once the cause is known."""

    def __init__(self, status: Status, certificate: Certificate | None = None) -> None:
        super().__init__(status)
        self.status = status
        self.certificate = certificate


@dataclass(slots=True)
class Answer:
    """Weights, with the program whose multipliers explain them.

    `loss` is the objective as a number to minimise, and `unit` its change per unit of the program's. `reward` and
    `risk` weigh return and variance in the program's Lagrangian. `tracking_price` is the multiplier of the limit on
    squared tracking error, and `target_price` the fall in `loss` per unit of room in the objective's own target.
    """

    x: Array
    loss: float
    certificate: Certificate
    program: QuadraticProgram | None = None
    result: QuadraticResult | None = None
    reward: float = 0.0
    risk: float = 0.0
    unit: float = 1.0
    tracking_price: float = 0.0
    target_price: float | None = None

    def with_limit(self, price: float, slack: float, violation: float, scale: float) -> "Answer":
        """The answer to the problem that has a limit where this one has a term with the limit's multiplier, `price`.

        By weak duality, nothing within the limit is better by more than this one's gap plus price · slack.
        """
        status, unused = self.certificate.status, max(price * slack, 0.0)
        if status == "optimal" and (unused > GAP_TOLERANCE * scale or violation > LIMIT_TOLERANCE):
            status = "not-certified"
        certificate = Certificate(status, self.certificate.gap + unused, max(self.certificate.violation, violation))
        return replace(self, certificate=certificate)


class Tradeoff:
    """Solves members of the family for one mandate, each from the answer to the last."""

    __slots__ = ("_closest", "_floor_rows", "mandate", "solver", "solves", "start")

    def __init__(self, mandate: Mandate, solver: Solver = DEFAULT_SOLVER, start: QuadraticResult | None = None) -> None:
        if mandate.is_crossed:
            raise Unsolved("infeasible")
        self.mandate = mandate
        self.solver = solver
        self.start = start
        self.solves = 0
        self._closest: Answer | None = None
        self._floor_rows: tuple[Array, Array, Array] | None = None

    def solve(self, reward: float, risk: float, ridge: float = 0.0, *, towards: Array | None = None) -> Answer:
        """With `towards`, the ridge weighs the distance from that point, up to a constant."""
        mandate = self.mandate
        if mandate.max_tracking_error == math.inf:
            return self.solve_once(reward, risk, ridge, towards=towards)
        closest = self.closest()
        if closest.loss**0.5 > mandate.max_tracking_error + LIMIT_TOLERANCE / 10:
            raise Unsolved("infeasible")
        answer, price = cap_quadratic(
            lambda price: self.solve_once(reward, risk, ridge, tracking=price, towards=towards),
            mandate.tracking_variance,
            mandate.max_tracking_error,
            closest,
            curvature=risk,
            scale=reward * mandate.typical_return + risk * mandate.typical_variance + ridge,
            typical_variance=mandate.typical_variance,
        )
        answer.tracking_price = price
        return answer

    def closest(self) -> Answer:
        """The least tracking error, whatever its limit."""
        if self._closest is None:
            self._closest = self.solve_once(0.0, 0.0, tracking=1.0)
        return self._closest

    def solve_once(
        self, reward: float, risk: float, ridge: float = 0.0, *, tracking: float = 0.0, towards: Array | None = None
    ) -> Answer:
        """One quadratic program, which takes no notice of a limit on tracking error."""
        mandate = self.mandate
        program = self.program(reward, risk + tracking, ridge)
        if towards is not None:
            program.linear -= 2 * ridge * towards
        if tracking:
            assert mandate.benchmark is not None
            program.linear -= 2 * tracking * mandate.benchmark.pull
        result = self._run(program)
        x, loss = result.x, result.objective
        if tracking:
            # The program's own value lacks a constant, and adding that back would cancel most of its digits.
            loss = tracking * mandate.tracking_variance(x) - reward * mandate.gain(x) + ridge * float(x @ x)
            loss += risk * mandate.variance(x) if risk else 0.0
        elif mandate.costs is not None:
            loss += reward * mandate.costs.forced / mandate.costs.years
        return Answer(x, loss, result.certificate, program, result, reward, risk)

    def solve_above(self, floor: float, ridge: float = 0.0) -> Answer:
        """The least variance with a gain of at least `floor`, as one more row. For mandates without costs."""
        program = self.program_above(floor, ridge)
        return _answer_above(program, self._run(program))

    def solve_each_above(self, floors: Sequence[float]) -> Iterator[Answer]:
        """`solve_above` for many floors, by the default method and without limits on turnover or leverage."""
        from portfolio.engine.qp.path import solve_path

        solver = self.solver
        for first in range(0, len(floors), FLOORS_AT_ONCE):
            programs = [self.program_above(floor, 0.0) for floor in floors[first : first + FLOORS_AT_ONCE]]
            results = solve_path(programs, start=self.start, beta=solver.beta, max_iterations=solver.max_iterations)
            self.start = results[-1]
            yield from map(_answer_above, programs, results)

    def program_above(self, floor: float, ridge: float) -> QuadraticProgram:
        mandate = self.mandate
        if self._floor_rows is None:
            rows = np.vstack((mandate.rows, mandate.excess))
            self._floor_rows = rows, np.append(mandate.row_lower, 0.0), np.append(mandate.row_upper, np.inf)
        program = self.program(0.0, 1.0, ridge)
        program.rows, row_lower, program.row_upper = self._floor_rows
        program.row_lower = row_lower.copy()
        program.row_lower[-1] = floor
        return program

    def program(self, reward: float, curvature: float, ridge: float) -> QuadraticProgram:
        mandate = self.mandate
        costs = None
        if mandate.costs is not None and reward:
            one_off = mandate.costs.distance
            costs = Distance(one_off.weights * (reward / mandate.costs.years), one_off.centre)
        return QuadraticProgram(
            mandate.excess * -reward,
            mandate.moments.covariance_array,
            mandate.lower,
            mandate.upper,
            mandate.rows,
            mandate.row_lower,
            mandate.row_upper,
            2.0 * curvature,
            2.0 * ridge,
            costs,
            mandate.distance_limits,
        )

    def _run(self, program: QuadraticProgram) -> QuadraticResult:
        self.solves += 1
        result = self.solver.solve(program, self.start)
        if result.certificate.status == "optimal":
            self.start = result
            return result
        if self.solver.method == "penalty-cg":
            raise Unsolved(result.certificate.status, result.certificate)
        # The other methods cannot prove that there is no answer. Where there is one, theirs is shown for what it is.
        verdict = DEFAULT_SOLVER.solve(program).certificate.status
        if verdict in ("infeasible", "unbounded"):
            raise Unsolved(verdict)
        return result


def _answer_above(program: QuadraticProgram, result: QuadraticResult) -> Answer:
    price = max(0.0, -float(result.multipliers[len(program.rows) - 1]))
    return Answer(result.x, result.objective, result.certificate, program, result, price, 1.0, 1.0, 0.0, price)


def certified(answer: Answer) -> Answer:
    """A search can build only on certified solves."""
    if not answer.certificate.optimal:
        raise Unsolved(answer.certificate.status, answer.certificate)
    return answer


def cap_quadratic(
    solve: Callable[[float], Answer],
    measure: Callable[[Array], float],
    limit: float,
    least: Answer,
    *,
    curvature: float,
    scale: float,
    typical_variance: float,
) -> tuple[Answer, float]:
    """Meet √measure(x) ≤ `limit`, where `solve(price)` adds price · measure to an objective of about the size `scale`.

    `least` has the least measure, and `curvature` is the weight that xᵀVx has already. While the same rules bind, the
    measure is linear in (curvature + price)⁻², so the search runs over that. Returns the answer and its price.
    """
    lowest = measure(least.x)
    # A limit that only `least` meets would need an infinite price.
    cap = max(limit**2, lowest * (1 + 1e-12) + 1e-22 * typical_variance)
    free = None
    try:
        free = certified(solve(0.0))
        if measure(free.x) <= cap:
            return free, 0.0
    except Unsolved as failure:
        if failure.status != "unbounded":
            raise

    def probe(at: float) -> Probe[tuple[Answer, float]]:
        price = max(at**-0.5 - curvature, 0.0)
        answer = certified(solve(price))
        excess = measure(answer.x) - cap
        close = abs(excess) <= 1e-13 * cap + 1e-16 * (cap * typical_variance) ** 0.5
        # Among tied answers, the one within the limit shows only as the price falls to nothing.
        priceless = excess < 0 and price * typical_variance < 1e-6 * scale and -price * excess <= 1e-12 * scale
        return Probe(at, 0.0 if close or priceless else excess, (answer, price))

    high, guess = None, (typical_variance / scale) ** 2
    if curvature and free is not None:
        high = Probe(curvature**-2, measure(free.x) - cap, (free, 0.0))
        guess = high.at * (cap - lowest) / (high.value + cap - lowest)
    low, _ = find_root(probe, Probe(0.0, lowest - cap, (least, math.inf)), guess, high)
    answer, price = low.found
    if price == math.inf:
        raise Unsolved("not-certified")
    reached = measure(answer.x)
    answer = answer.with_limit(price, limit**2 - reached, reached**0.5 - limit, scale)
    answer.loss -= price * reached
    return answer, price
