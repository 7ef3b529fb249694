"""The best member of a family of taxes with a few dozen parameters, by damped Newton steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.income.households import Choice, Households
from taxwright.income.planner import Planner
from taxwright.income.taxes import CurveTax

MAX_STEPS = 200
# As fractions of output: the gain left at which to stop, and the least worth a run of ten steps.
GAIN_TARGET = 1e-12
LEAST_PROGRESS = 1e-9
# The square of this is under the target, so a grant this near is as good as the exact one.
GRANT_TOLERANCE = 1e-6


class Derivatives(NamedTuple):
    """By a family's parameters, a type a row, as if utility were linear in consumption.

    `relief` is the fall in tax at unchanged incomes, and `hessian(m)` the second derivative of
    `m @ utility`. `spending()` gives the rise in consumption once incomes respond, and its
    elasticity to marginal utility, in money.
    """

    relief: Floats
    hessian: Callable[[Floats], Floats]
    spending: Callable[[], tuple[Floats, Floats]]


class Family(NamedTuple):
    """`tax` gives None for parameters that take a marginal rate to 100%."""

    tax: Callable[[Floats], CurveTax | None]
    derivatives: Callable[[CurveTax, Floats], Derivatives]


class LocalOptimum(NamedTuple):
    """`choice` meets the constraint; `gain_left` is what further steps are expected to add."""

    family: Family
    parameters: Floats
    choice: Choice
    steps: int
    gain_left: float

    @property
    def tax(self) -> CurveTax:
        assert isinstance(self.choice.tax, CurveTax)
        return self.choice.tax


def local_optimum(
    households: Households, planner: Planner, family: Family, parameters: Floats, near: Choice
) -> LocalOptimum:
    """A local solve from `parameters`, which ends no worse than it starts.

    With income effects, the search for the grant starts from that of the choice `near`.
    """

    def member(parameters: Floats, lump_sum: float, near: Choice) -> Choice | None:
        if (tax := family.tax(parameters)) is None:
            return None
        choice = households.choose(tax.plus(lump_sum), near)
        return households.with_grant(
            choice, lambda c: planner.slack(c.utility), planner.output, GRANT_TOLERANCE
        )

    choice = member(parameters, near.tax.lump_sum, near)
    assert choice is not None
    record = [planner.score(choice.utility) / planner.output]
    damping, left = 0.0, np.inf
    while left > GAIN_TARGET and len(record) <= MAX_STEPS:
        directions, gradient, curvatures = _quadratic_model(households, planner, family, choice)
        left = float(gradient**2 @ (1 / curvatures)) / 2 / planner.output
        while damping < 1e8:
            step = directions @ (gradient / (curvatures + damping))
            trial = parameters + np.clip(step[:-1], -1, 1)
            grant = step[-1] / max(1, np.abs(step[:-1]).max())
            candidate = member(trial, choice.tax.lump_sum - grant, choice)
            if (
                candidate
                and (score := planner.score(candidate.utility) / planner.output) > record[-1]
            ):
                parameters, choice = trial, candidate
                record.append(score)
                break
            damping = max(5 * damping, 1e-3) if left > GAIN_TARGET else np.inf
        else:
            # Where households jump between optima, welfare has ridges that no quadratic fits.
            left = min(left, GAIN_TARGET)
        damping /= 5
        if len(record) > 10:
            left = min(left, recent := record[-1] - record[-11])
            if recent < LEAST_PROGRESS:
                break
    return LocalOptimum(family, parameters, choice, len(record) - 1, left)


def _quadratic_model(
    households: Households, planner: Planner, family: Family, choice: Choice
) -> tuple[Floats, Floats, Floats]:
    """Directions along which welfare separates, with its gradient and absolute curvatures.

    A direction's last entry is the change in the grant that goes with it.
    """
    assert isinstance(choice.tax, CurveTax)
    utility, preferences = choice.utility, households.preferences
    net, social = planner.net_rates(utility), planner.social(utility)
    marginal, revenue = (
        preferences.marginal_utility(choice.consumption),
        planner.revenue_gradient(utility, net),
    )
    shadow_price = -float(revenue @ marginal) / float(social.gradient @ marginal)
    residual = shadow_price * social.gradient + revenue
    relief, hessian, spending = family.derivatives(choice.tax, choice.incomes)
    # The grant returns what the reform raises.
    grant = -(social.gradient * marginal) @ relief / (social.gradient @ marginal)
    relief += grant
    convex_part = hessian(residual * marginal)
    if not planner.quasilinear:
        relief *= marginal[:, None]
        rise, response = spending()
        rise += grant
        bend = preferences.relative_curvature(choice.consumption)
        convex_part -= rise.T * (residual * marginal * bend / (1 + bend * response)) @ rise
    stiffness = planner.curvature(utility, planner.conductance(utility, net), social, shadow_price)
    concave_part = relief.T @ (stiffness @ relief)
    scale = np.sqrt(np.maximum(np.abs(np.diag(concave_part)), 1e-12 * planner.output))
    values, vectors = np.linalg.eigh((concave_part - convex_part) / np.outer(scale, scale))
    directions = vectors / scale[:, None]
    gradient = residual @ relief @ directions
    return np.vstack([directions, grant @ directions]), gradient, np.abs(values) + 1e-8
