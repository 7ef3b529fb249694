"""What could change an `income` result: its warnings, and the model's assumptions."""

from taxwright.core.formatting import joined, money, percent
from taxwright.core.welfare import Crra
from taxwright.studies.income.coverage import bracket_warnings, fit_warnings
from taxwright.studies.income.findings import gain_text
from taxwright.studies.income.solve import Outcome
from taxwright.studies.income.tables import DESCRIPTIONS, SYSTEMS

# The grid is called coarse when its error passes both of these, in output and in the gain.
COARSE = (1e-4, 0.02)
# Past this elasticity of employment to the surplus from work, a tenth less of it halves employment.
STEEP_PARTICIPATION = 7
NOTABLE_SHARE = 0.005


def warnings(outcome: Outcome) -> list[str]:
    best, found = outcome.best, []
    if not best.upper_bound and outcome.tax_gap > COARSE[0] * outcome.economy.output:
        found.append(
            f"Skills between the grid's points gain up to {money(outcome.tax_gap, 3)} from "
            "another's incomes and tax, so the gain may be an upper bound. Raise `skills.points`."
        )
    return [*fit_warnings(outcome), *bracket_warnings(outcome), *found, *_optimum_warnings(outcome)]


def _optimum_warnings(outcome: Outcome) -> list[str]:
    found, objective = [], outcome.economy.objective
    optima = {s.system: s for s in outcome.solutions if s.system in DESCRIPTIONS}
    coarse = [
        f"{gain_text(s.grid_error)} for the {SYSTEMS[system].lower()} tax"
        for system, s in optima.items()
        if s.grid_error > max(COARSE[0], COARSE[1] * s.gain)
    ]
    if coarse:
        found.append(
            f"The grid is coarse for this economy: its error in the gain is about "
            f"{joined(coarse)}. Raise `skills.points`."
        )
    found += [
        f"The best {system} schedule that was found has a cliff. Such problems have many local "
        "optima, and finer brackets gain more, so read its gain as a lower bound."
        for system, s in optima.items()
        if s.lower_bound and s.relaxed_gain is None
    ]
    found += [
        "No tax with bunching was found to beat the best restricted schedule, which is shown "
        "in its "
        f"place. The full optimum gains from {gain_text(s.gain)} to {gain_text(s.relaxed_gain)}."
        for s in optima.values()
        if s.lower_bound and s.relaxed_gain is not None
    ]
    costs = outcome.economy._planner.costs
    if costs and costs.power[outcome.economy.skills.in_range].max() > STEEP_PARTICIPATION:
        found.append(
            "Money is worth so little to high earners that their `participation_elasticity` makes "
            "many of them stop working at a small rise in the grant. Lower it at high skills."
        )
    all_work = (outcome.best.employment >= 1) & (outcome.current.employment < 1)
    capped = float(outcome.economy.skills.weight @ all_work)
    if costs and capped > NOTABLE_SHARE:
        found.append(
            f"Everyone works at the skills of {percent(capped)} of people, since the "
            "`participation_elasticity` is taken to hold until employment reaches 100%. That is "
            "far from the current tax, so read the tax on working at those skills with care."
        )
    economy, what = outcome.economy, "utility" if isinstance(objective, Crra) else "consumption"
    least = 3 * economy.subsistence
    held = [SYSTEMS[name].lower() for name, s in optima.items() if getattr(s, what).min() < least]
    if held and (what == "utility" or economy.consumption_curvature):
        found.append(
            "The aversion is so slight that the least skilled are left with next to nothing "
            f"under the {joined(held)} tax. The need for positive {what} sets the grant there."
        )
    elif what != "utility" and outcome.grant < 0 and not economy.skills.nodes[0].any():
        found.append(
            f"Those with no earnings pay {money(-outcome.grant, 3)}, which they do not have. "
            "Lower `spending`, raise the aversion, or give a `consumption_curvature`."
        )
    return found


def assumptions(outcome: Outcome) -> list[str]:
    economy, skills = outcome.economy, outcome.economy.skills
    utility = (
        "Utility is linear in consumption, so there are no income effects, and each income has a "
        "constant elasticity."
    )
    if economy.consumption_curvature:
        reference = money(economy._households.preferences.reference)
        utility = (
            "The marginal utility of consumption has an elasticity of "
            f"{economy.consumption_curvature:g} "
            f"and is one at {reference}. Each income has a constant Frisch elasticity."
        )
    choices = "Nobody chooses whether to work, or whether to marry."
    if economy.participation:
        choices = "People of one skill differ in a cost of working, which welfare counts."
    differences = "Households differ in one skill for each income"
    differences += ", and in their population's elasticities." if outcome.populations else "."
    differences += " Skills do not respond to taxes."
    if skills.weight @ ~skills.nodes.all(axis=1) > 1e-9:
        differences += (
            " Those with no skill in an income cannot earn it, but anyone can imitate them."
        )
    ends = (
        "Nobody has a skill outside the range, which forces the optimal rate to zero at its "
        "top. Rates near the top say more about that bound than about top earners."
    )
    if skills.has_tail:
        ends = "Skills above the range follow a Pareto tail, which sets the top rate."
    elif skills.discrete:
        ends = (
            "The types are all that there are. The optimal tax has a kink at each one's "
            "income, and "
            "the marginal rate shown is the one at which that type would choose it."
        )
    return [
        f"{utility} {choices}",
        differences,
        ends,
        f"Every tax raises {money(economy.revenue)} a household, {percent(economy.spending)} of "
        "output at the current flat rate, and returns the rest as an equal grant.",
        *["The efficiency test is a necessary condition, and leaves out the ends of the range."]
        * (not skills.discrete),
    ]
