"""The search on a household function of the user's own."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import Range, checked_array, checked_count, checked_number
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit
from taxwright.core.tasks import running_on
from taxwright.search.model import MAX_ROWS, Model, Respond, as_model, as_rows
from taxwright.search.outcomes import TARGET_FIX, Outcomes
from taxwright.search.problem import Scores, checked_bounds
from taxwright.search.sampling import Effort, sequence_points
from taxwright.search.smooth import Optima, best_raising, with_differences
from taxwright.search.store import Box, Folder, Ledger, objective, open_ledger, run_rounds


def points(count: int, lower: ArrayLike, upper: ArrayLike, *, sequence: str = "baker") -> Floats:
    """Rows spread evenly over a box. Asking for more gives the same ones first.

    Parameters
    ----------
    count
        The number of rows; at most 10 million.
    lower
        The lowest value of each dimension.
    upper
        The highest. In either, one number serves for every dimension.
    sequence
        `"baker"`, `"weyl"`, `"haber"`, `"niederreiter"` or `"sobol"`.

    Returns
    -------
    array
        Of shape (count, dimensions).
    """
    count, box = checked_count(count, "count"), _box(lower, upper)
    check_limit("points", count, MAX_ROWS, place="count", fix="Ask for fewer")
    return box.lower + sequence_points(sequence, count, len(box.lower)) * (box.upper - box.lower)


def evaluate(
    model: Model | Respond,
    households: ArrayLike,
    policies: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    inequality_aversion: float = 2.0,
    store: Folder | None = None,
    scheduler: Any = None,
) -> Outcomes:
    """Welfare and revenue under given policies.

    Parameters
    ----------
    model
        The household function, or a `Model` that holds it.
    households
        A row for each household and a column for each characteristic. A plain list is one column.
    policies
        A row for each policy and a column for each dimension. A plain list is one column.
    weight
        One for each household, on any scale; by default equal.
    inequality_aversion
        The relative aversion γ, zero or more. At 0, welfare is mean consumption.
    store
        A folder. Responses that it holds are read, and the rest are solved and added to it. Without
        one, responses are added up and dropped.
    scheduler
        A Dask `Client` or a scheduler's address; by default this machine's threads do the work.

    Returns
    -------
    Outcomes
        A row for each of `policies`, in their order.
    """
    model, households = as_model(model), as_rows(households, "households")
    policies = as_rows(policies, "policies")
    goal = objective(len(households), weight, inequality_aversion, model.utility_floor)
    with running_on(scheduler), open_ledger(model, households, goal, store, policies) as ledger:
        return _added(ledger, policies)


def _added(ledger: Ledger, policies: Floats) -> Outcomes:
    rows = ledger.add(policies, {})
    (held,) = ledger.outcomes()
    return Outcomes(policies, held.welfare[rows], held.revenue[rows])


def explore(
    model: Model | Respond,
    households: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    inequality_aversion: float = 2.0,
    policies: int = 1000,
    rounds: int = 3,
    sequence: str = "baker",
    store: Folder | None = None,
    scheduler: Any = None,
) -> Outcomes:
    """Search a box of policies for the welfare-revenue frontier. The model need not be smooth.

    Parameters
    ----------
    model
        The household function, or a `Model` that holds it.
    households
        A row for each household and a column for each characteristic. A plain list is one column.
    lower
        The lowest value of each dimension of a policy.
    upper
        The highest. In either, one number serves for every dimension.
    weight
        One for each household, on any scale; by default equal.
    inequality_aversion
        The relative aversion γ, zero or more. At 0, welfare is mean consumption.
    policies
        The number of policies in each round.
    rounds
        The first covers the box. Later ones look around the frontier, with a step that halves.
    sequence
        The sequence that lays policies out, as in `points`.
    store
        A folder that keeps every response. Rounds that it holds are not repeated, so the same call
        resumes a run that was killed, and a larger one extends it.
    scheduler
        A Dask `Client` or a scheduler's address; by default this machine's threads do the work.

    Returns
    -------
    Outcomes
        Every policy in the box that was tried or was in the store, dominated ones too.
    """
    model, households, box = as_model(model), as_rows(households, "households"), _box(lower, upper)
    goal = objective(len(households), weight, inequality_aversion, model.utility_floor)
    sizes = checked_count(policies, "policies"), checked_count(rounds, "rounds")
    effort = Effort(*sizes, sequence)
    sequence_points(sequence, 1, 1)  # an unknown name is refused before a store is made
    corners = np.array([box.lower, box.upper])
    with running_on(scheduler), open_ledger(model, households, goal, store, corners) as ledger:
        return run_rounds(ledger, box, effort)[0]


def optimize(
    model: Model | Respond,
    households: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    revenue: ArrayLike,
    weight: ArrayLike | None = None,
    inequality_aversion: float = 2.0,
    policies: int = 1000,
    rounds: int = 3,
    sequence: str = "baker",
    tolerance: float = 1e-6,
    store: Folder | None = None,
    scheduler: Any = None,
) -> Optima:
    """The best policy that raises at least each revenue target, for a smooth model.

    It calls `explore`, and then polishes with finite differences.

    Parameters
    ----------
    model
        The household function, or a `Model` that holds it.
    households
        A row for each household and a column for each characteristic. A plain list is one column.
    lower
        The lowest value of each dimension of a policy.
    upper
        The highest. In either, one number serves for every dimension.
    revenue
        One target or several, in money per household.
    weight
        One for each household, on any scale; by default equal.
    inequality_aversion
        The relative aversion γ, zero or more. At 0, welfare is mean consumption.
    policies
        The number of policies in each round.
    rounds
        The first covers the box. Later ones look around the frontier, with a step that halves.
    sequence
        The sequence that lays policies out, as in `points`.
    tolerance
        The largest relative error in a first-order condition that is accepted. The default needs
        households solved to about ten digits.
    store
        A folder that keeps the responses of `explore`. Those of the polish are not kept.
    scheduler
        A Dask `Client` or a scheduler's address; by default this machine's threads do the work.

    Returns
    -------
    Optima
        A row for each target, even if there is only one.

    Raises
    ------
    NoSolutionError
        If no policy in the box raises a target, or the polish misses `tolerance`.
    """
    targets = checked_array(revenue, "revenue", fix=TARGET_FIX).ravel().tolist()
    if not targets:
        raise InputError("there is no target", place="revenue", fix=TARGET_FIX)
    checked_number(tolerance, "tolerance", Range(0, 1))
    model, households, box = as_model(model), as_rows(households, "households"), _box(lower, upper)
    goal = objective(len(households), weight, inequality_aversion, model.utility_floor)

    def scores(trials: Floats) -> Scores:
        outcomes = _added(Ledger(model, households, [goal]), trials)
        return Scores(outcomes.welfare, outcomes.revenue)

    with running_on(scheduler):
        searched = explore(
            model,
            households,
            lower,
            upper,
            weight=weight,
            inequality_aversion=inequality_aversion,
            policies=policies,
            rounds=rounds,
            sequence=sequence,
            store=store,
        )
        problem, frontier = with_differences(box.lower, box.upper, scores), searched.frontier()
        optima = [best_raising(problem, frontier, target, tolerance) for target in targets]
    return Optima(
        policies=np.array([optimum.policy for optimum in optima]),
        welfare=np.array([optimum.welfare for optimum in optima]),
        revenue=np.array([optimum.revenue for optimum in optima]),
        residual=np.array([optimum.residual for optimum in optima]),
        searched=searched,
    )


def _box(lower: ArrayLike, upper: ArrayLike) -> Box:
    low, high = checked_bounds(lower, upper)
    return Box(low, high, np.arange(len(low)))
