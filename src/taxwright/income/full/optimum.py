"""The best tax of all, by the method that the population calls for."""

from dataclasses import replace

import numpy as np

from taxwright.core.errors import InputError
from taxwright.income.economy import Economy
from taxwright.income.evaluation import on_profile, solution_of
from taxwright.income.full.convexity import convexity_constraints, nonworker_constraints
from taxwright.income.full.discrete import best_menu
from taxwright.income.full.ironing import ironed_profile, ironed_tax
from taxwright.income.full.newton import Profile, Program, best_profile
from taxwright.income.full.surface import SurfaceTax, surface_tax
from taxwright.income.households import Choice
from taxwright.income.incentives import best_imitation
from taxwright.income.planner import Planner
from taxwright.income.population import coarsened
from taxwright.income.solution import Solution
from taxwright.income.taxes import flat_tax

# Bunching is solved on at most this many points a side, since its matrices need a direct method.
BUNCHING_POINTS = {2: 101, 3: 17}
# The barrier's last weight there. Its cost in the gain is far under the grid's error.
BUNCHING_BARRIER = 1e-6
# A household bunches if some direction of skill moves its incomes less than this, in elasticities.
BUNCHED = 0.02


def relaxed_optimum(economy: Economy) -> Solution:
    """The optimum, but with several incomes under the first-order conditions only."""
    planner, skills = economy._planner, economy.skills
    if planner.quasilinear and not planner.objective.aversion:
        weights = planner.counted / skills.weight
        if np.allclose(weights, 1, rtol=0, atol=1e-12):  # then nothing is worth a distortion
            choice = economy._households.choose(flat_tax([0.0] * skills.dimensions))
            choice = economy._balanced_choice(choice)
            return solution_of(
                economy, "full", choice, choice.utility, economy.gain(choice.utility)
            )
        _check_bounded(economy)
    if skills.discrete:
        return _discrete(economy)
    return _one_income(economy) if skills.dimensions == 1 else _several_incomes(economy)


def _check_bounded(economy: Economy) -> None:
    """Without income effects, a group that nobody need imitate can be taxed without limit."""
    skills = economy.skills
    for idle in (*(skills.nodes == 0).T, ~skills.nodes.any(axis=1), ~skills.nodes.all(axis=1)):
        if economy.counted @ idle < skills.weight @ idle * (1 - 1e-9):
            raise InputError(
                "non-workers weigh less than the mean, so any tax on them could be improved by "
                "taking more",
                place="pareto_weights",
                fix="Raise their weight, or give a `consumption_curvature`",
            )


def _with_steps(solution: Solution, profile: Profile) -> Solution:
    return replace(solution, steps=profile.steps, residual=profile.rate_change)


def _discrete(economy: Economy) -> Solution:
    profile, choice = best_menu(economy, economy._planner)
    gain = economy.gain(choice.utility)
    if held := economy._at_current_welfare:
        gain = economy._surplus_share(best_menu(economy, held).choice)
    solution = solution_of(economy, "full", choice, choice.utility, gain)
    logs = np.log1p(choice.incomes / economy.output).round(5)
    _, bundle, sharing = np.unique(logs, axis=0, return_inverse=True, return_counts=True)
    share = float(economy.skills.weight @ (sharing[bundle.ravel()] > 1))
    return replace(_with_steps(solution, profile), bunching_share=share)


def _one_income(economy: Economy) -> Solution:
    ironed = ironed_profile(economy, economy._planner)
    gain = on_profile(
        economy, ironed.utility, lambda held: ironed_profile(economy, held, ironed).utility
    )
    near = economy._current_choice
    if not economy._planner.quasilinear:
        near = near._replace(consumption=economy._planner.consumption(ironed.utility))
    choice = economy._balanced_choice(economy._households.choose(ironed_tax(economy, ironed), near))
    solution = solution_of(economy, "full", choice, ironed.utility, gain)
    workers = economy.skills.weight[economy.skills.nodes[:, 0] > 0]
    share = float(np.delete(workers, ironed.bounds).sum())
    return replace(_with_steps(solution, ironed.profile), bunching_share=share)


def _solved(economy: Economy, program: Program) -> tuple[Profile, float]:
    profile = best_profile(program, economy.current_utility)

    def again(held: Planner) -> np.ndarray:
        start = economy.current_utility if program.constraints else profile.utility
        return best_profile(replace(program, planner=held), start).utility

    return profile, on_profile(economy, profile.utility, again)


def _several_incomes(economy: Economy) -> Solution:
    program = Program(economy._planner, economy.skills.lowest, nonworker_constraints(economy))
    profile, gain = _solved(economy, program)
    # The rate is zero at the lowest skills unless something there draws a transfer of its own.
    planner = economy._planner
    drawn = (
        program.constraints or economy.kind == "maximin" or profile.utility[0] < 2 * planner.floor
    )
    tax = surface_tax(economy, profile.utility, untaxed_ends=planner.quasilinear and not drawn)
    choice = _balanced(economy, tax, tax.responses(economy.skills.nodes, tax.preferences))
    return _with_steps(solution_of(economy, "full", choice, profile.utility, gain), profile)


def _balanced(
    economy: Economy, tax: SurfaceTax, incomes: np.ndarray, priced: bool = False
) -> Choice:
    """The incomes, with the utility that the tax was built to give or, if `priced`, that it gives.

    The budget is balanced by as much utility for everyone, which moves no incentive.
    """
    households, preferences = economy._households, tax.preferences
    effort = preferences.effort(incomes, economy.skills.nodes)
    level = tax.promised(economy.skills.nodes) + effort
    if priced:
        level = households.earning(tax, incomes).utility + effort
    weight, shift = economy.skills.weight, 0.0
    for _ in range(20):
        consumption = preferences.consumption(level + shift)
        slack = weight @ (incomes.sum(axis=1) - consumption) - economy.revenue
        if abs(slack) < 1e-13 * economy.output:
            break
        shift += slack / (weight @ (1 / preferences.marginal_utility(consumption)))
    return households.earning(tax.with_utility(shift), incomes, consumption)


def bunching_optimum(relaxed: Solution) -> Solution:
    """The best tax under which nobody prefers another's incomes, scored as households choose."""
    economy = relaxed.economy
    points = BUNCHING_POINTS[economy.skills.dimensions]
    coarse = economy
    if (skills := coarsened(economy.skills, points)) is not economy.skills:
        reference = economy._households.preferences.reference
        coarse = replace(economy, skills=skills, reference_consumption=reference)
    convexity = convexity_constraints(coarse)
    constraints = [*nonworker_constraints(coarse), *convexity]
    program = Program(coarse._planner, skills.lowest, constraints, last_barrier=BUNCHING_BARRIER)
    profile, gain = _solved(coarse, program)
    tax = surface_tax(coarse, profile.utility, untaxed_ends=False)
    incomes = tax.responses(economy.skills.nodes, tax.preferences)
    incomes = best_imitation(economy, economy._households.earning(tax, incomes)).incomes
    choice = _balanced(economy, tax, incomes, priced=True)
    utility = economy._planner.balanced(choice.utility)
    # The profile's gain, corrected by how much better or worse households do as they choose.
    gain += economy.gain(utility) - coarse.gain(profile.utility)
    solution = solution_of(economy, "full", choice, utility, gain)
    share = 0.0
    for part, each in zip((p for p in skills._parts if p.working), convexity, strict=True):
        flattest = np.linalg.eigvalsh(each.slacks(profile.utility))[:, 0]
        share += float(skills.weight[part.rows] @ (flattest < BUNCHED))
    return replace(_with_steps(solution, profile), bunching_share=share, relaxed_gain=relaxed.gain)
