"""Claims that need no survey: an independent implementation's lognormal couples, and theory."""

from dataclasses import replace

import numpy as np

from taxwright import income
from taxwright.replication.claims import Claim
from taxwright.studies.income import Outcome, summary

# In percent of output, with their tolerances. That implementation's schedules for the individual,
# joint and weighted taxes had 16 knots, so the true gains may be a few thousandths higher.
GAINS = {
    "separate_linear": (0.709, 0.0005),
    "individual": (0.153, 0.004),
    "joint": (0.054, 0.004),
    "weighted": (0.729, 0.004),
    "full": (0.7423, 0.0002),
}
RATES = {
    (20, 30): (0.1640, 0.4344),
    (45, 60): (0.1999, 0.4811),
    (100, 60): (0.2361, 0.4806),
    (45, 150): (0.1976, 0.5341),
    (200, 200): (0.2439, 0.5268),
}


def lognormal_claims(outcome: Outcome) -> list[Claim]:
    """Tolerances allow for the last digit given and for the two grids."""
    found, names = summary(outcome), outcome.names
    flat = found["separate_linear_rates"]
    rows = [
        ("output, dollars", 120_723, found["output"], 5),
        ("best flat rate", 0.3418, found["best_linear_rate"], 1e-4),
        ("separate flat rate on the wife", 0.2197, flat["wife"], 1e-4),
        ("separate flat rate on the husband", 0.5025, flat["husband"], 1e-4),
        ("weight on the husband's income", 2.26, found["income_weight"], 0.01),
    ]
    for system, (gain, tolerance) in GAINS.items():
        label = f"gain of the {system.replace('_', ' ')} tax, % of output"
        rows.append((label, gain, 100 * found["gains"][system], tolerance))
    for skills, published in RATES.items():
        for name, *rates in zip(names, published, _rates(outcome.best, skills), strict=True):
            label = f"{name}'s marginal rate at skills {skills}, thousands"
            rows.append((label, rates[0], rates[1], 2e-4))
    independent, matched = (_with_correlation(outcome.economy, value) for value in (0, 0.5))
    rows.append(("gain at correlation 0, % of output", 0.798, 100 * independent.gain, 0.001))
    for skills, rate in {(45, 25): 0.209, (45, 150): 0.232}.items():
        label = f"wife's rate at correlation 0.5 and skills {skills}, thousands"
        rows.append((label, rate, _rates(matched, skills)[0], 0.001))
    claims = [Claim(f"Lognormal couples: {row[0]}", *row[1:], independent=True) for row in rows]
    label = "Lognormal couples: gain of the linear tax, % of output"
    reason = "Gauss-Legendre quadrature of the flat tax's closed form also gives 0.0294."
    linear = Claim(label, 0.030, 100 * found["gains"]["linear"], 0.0005, reason, independent=True)
    return [linear, *claims]


def _rates(solution: income.Solution, thousands: tuple[int, int]) -> list[float]:
    return solution.marginal_rates(solution.choices(1e3 * np.array(thousands))).tolist()


def _with_correlation(economy: income.Economy, correlation: float) -> income.Solution:
    skills = income.lognormal_skills([45_000, 60_000], [0.75, 0.70], correlation)
    return income.optimize(replace(economy, skills=skills))


def closed_form_claims() -> list[Claim]:
    tail = income.lognormal_skills(45_000, 0.75, pareto=income.ParetoTail(1.5))
    top_rate = income.optimize(income.Economy(tail, [0.25], 2e-5)).marginal_rates(1e8)
    skills = income.lognormal_skills(45_000, 0.75)
    flat = income.evaluate(income.Economy(skills, [0.25], 0), income.flat_tax(0.37))
    revealed = np.interp(
        np.log(45_000) + 1, np.log(skills.nodes[:, 0]), income.efficiency(flat).weights
    )
    rows = [
        ("top rate with a Pareto index of 1.5 and an elasticity of 0.25", 1 / 1.375, top_rate),
        (
            "weight that a flat 37% reveals one log point above a lognormal's median",
            1 - 0.25 * 0.37 / 0.63 / 0.75**2,
            revealed,
        ),
    ]
    return [
        Claim(f"Closed form: {label}", exact, float(computed), 1e-4, independent=True)
        for label, exact, computed in rows
    ]
