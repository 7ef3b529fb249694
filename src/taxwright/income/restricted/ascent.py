"""The best member of a family of taxes with a few dozen parameters, by damped Newton steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.income.economy import Economy
from taxwright.income.taxes import Tax

MAX_STEPS = 200
# As fractions of output: the gain left at which to stop, and the least worth a run of ten steps.
GAIN_TARGET = 1e-12
LEAST_PROGRESS = 1e-9


class Member(NamedTuple):
    """A tax, and the utility it leaves each type before the grant.

    `jacobian()` is the derivative of utility by the parameters, a type a row, and `hessian(c)` is
    the second derivative of `c @ utility`.
    """

    tax: Tax
    utility: Floats
    jacobian: Callable[[], Floats]
    hessian: Callable[[Floats], Floats]


# Gives None for parameters that take a marginal rate to 100%.
Family = Callable[[Floats], Member | None]


class LocalOptimum(NamedTuple):
    """`utility` has the budget balanced; `gain_left` is what further steps are expected to add."""

    parameters: Floats
    tax: Tax
    utility: Floats
    steps: int
    gain_left: float


def local_optimum(economy: Economy, family: Family, parameters: Floats) -> LocalOptimum:
    """A local solve from `parameters`. Welfare never falls, so it ends no worse than it starts."""
    member = family(parameters)
    assert member is not None
    utility = economy.balanced(member.utility)
    record = [economy.welfare(utility) / economy.output]
    damping, left = 0.0, np.inf
    while left > GAIN_TARGET and len(record) <= MAX_STEPS:
        directions, gradient, curvatures = _quadratic_model(economy, member, utility)
        left = float(gradient**2 @ (1 / curvatures)) / 2 / economy.output
        while damping < 1e8:
            trial = parameters + np.clip(directions @ (gradient / (curvatures + damping)), -1, 1)
            if (candidate := family(trial)) is not None:
                balanced = economy.balanced(candidate.utility)
                if (welfare := economy.welfare(balanced) / economy.output) > record[-1]:
                    parameters, member, utility = trial, candidate, balanced
                    record.append(welfare)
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
    return LocalOptimum(parameters, member.tax, utility, len(record) - 1, left)


def _quadratic_model(
    economy: Economy, member: Member, utility: Floats
) -> tuple[Floats, Floats, Floats]:
    """Directions along which welfare separates, with its gradient and absolute curvatures."""
    skills, net = economy.skills, economy.net_rates(member.utility)
    social = skills.weight * economy.welfare_weights(utility)
    residual = social - skills.weight + economy.surplus_gradient(net)
    jacobian = member.jacobian()
    jacobian -= social @ jacobian  # the grant returns what the reform raises
    stiffness = economy.stiffness(
        economy.conductance(net), social * economy.objective.curvature(utility)
    )
    concave_part = jacobian.T @ (stiffness @ jacobian)
    diagonal = np.diag(concave_part)
    scale = np.sqrt(np.maximum(diagonal, 1e-12 * economy.output))
    curvature = (concave_part - member.hessian(residual)) / np.outer(scale, scale)
    values, vectors = np.linalg.eigh(curvature)
    directions = vectors / scale[:, None]
    return directions, residual @ jacobian @ directions, np.abs(values) + 1e-8
