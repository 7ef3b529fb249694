"""Fullerton and Gan (2003): utility is compared on every segment, and the EV found by bisection."""

import tomllib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from independent import EXAMPLES

MAX_HOURS = 8760
NO_TAX = {"thresholds": [0], "rates": [0.0]}


def tax(schedule: dict, income: np.ndarray) -> np.ndarray:
    steps = zip(schedule["thresholds"], np.diff(schedule["rates"], prepend=0), strict=True)
    return sum(step * np.maximum(income - start, 0) for start, step in steps)


def rate(schedule: dict, income: np.ndarray) -> np.ndarray:
    """On the next dollar."""
    return np.array([0, *schedule["rates"]])[np.searchsorted(schedule["thresholds"], income + 1e-6)]


@dataclass
class Draws:
    """People who want h = alpha × net wage + beta × virtual income + s. Arrays broadcast."""

    wage: np.ndarray
    other: np.ndarray
    alpha: float
    beta: np.ndarray
    s: np.ndarray
    cost: float = 0.0
    avoidable: bool = True

    def utility(self, x: np.ndarray, h: np.ndarray) -> np.ndarray:
        """The logarithm of equation (16), less a constant and with the sign that rises in x."""
        a, b = self.alpha, self.beta
        return b * (b * x + self.s - h) / (a - b * h) - np.log1p(-b * h / a)

    def choose(self, schedule: dict, lump_sum: np.ndarray = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The most utility, and its hours."""
        idle = self.other - tax(schedule, self.other) + lump_sum - self.cost * (not self.avoidable)
        best = self.utility(idle, 0.0)
        hours, starts = np.zeros_like(best), schedule["thresholds"]
        brackets = zip(starts, [*starts[1:], np.inf], schedule["rates"], strict=True)
        for start, end, t in [(-1e7, 0, 0), *brackets]:
            low, high = (np.clip((y - self.other) / self.wage, 0, MAX_HOURS) for y in (start, end))
            if not np.any(high > low):
                continue
            virtual = start - tax(schedule, start) + (1 - t) * (self.other - start)
            virtual, net_wage = virtual + lump_sum - self.cost, (1 - t) * self.wage
            h = np.clip(self.alpha * net_wage + self.beta * virtual + self.s, low, high)
            utility = self.utility(virtual + net_wage * h, h)
            better = (utility > best) & (high > low)
            best, hours = np.where(better, utility, best), np.where(better, h, hours)
        return best, hours

    def outcomes(self, old: dict, new: dict, cap: np.ndarray = np.inf) -> dict[str, np.ndarray]:
        (_, before), (target, after) = self.choose(old), self.choose(new)
        ev, step = np.zeros_like(target), 2.0**16
        while step > 1e-5:
            ev += np.where(self.choose(old, ev)[0] < target, step, -step)
            step /= 2
        found = {"ev": np.clip(ev, -cap, cap), "hours_old": before, "hours_new": after}
        for side, schedule in (("old", old), ("new", new)):
            income = found[f"income_{side}"] = self.other + self.wage * found[f"hours_{side}"]
            found[f"revenue_{side}"] = tax(schedule, income)
        found["hours_change"] = after - before
        found["net_gain_ev"] = found["ev"] + found["revenue_new"] - found["revenue_old"]
        return found


def scenario(name: str) -> dict:
    return tomllib.loads((EXAMPLES / f"reform-{name}.toml").read_text(encoding="utf-8"))


def example_1() -> dict[str, float]:
    old, values = scenario("1975")["old"], {}
    points = stats.qmc.Sobol(2, seed=0).random_base2(20).T
    beta = 2.0216 + 0.5262 * stats.norm.ppf(points[0] * stats.norm.cdf(-2.0216 / 0.5262))
    for reading, sd, avoidable in (("stated", 0, True), ("nearest", 280.1, False)):
        tastes = 1514.85 + sd * stats.norm.ppf(points[1])
        found = Draws(4.15, 10_000.0, 460.8, beta, tastes, 1260, avoidable).outcomes(old, NO_TAX)
        for name in ("hours_old", "hours_new", "revenue_old", "ev", "net_gain_ev"):
            values[f"{reading}.{name}"] = found[name].mean()
            values[f"{reading}.sd_{name}"] = found[name].std()
    other_tax, income = tax(old, 10_000), found["income_old"]
    revenue = values["nearest.revenue_old"] - other_tax
    loss = values["nearest.net_gain_ev"] + other_tax
    values |= {"theirs.revenue": revenue, "theirs.loss": loss, "theirs.ratio": loss / revenue}
    kinks = [10_000, *old["thresholds"][5:11]]
    for n in range(1, 7):
        inside = (income > kinks[n - 1] + 1e-6) & (income < kinks[n] - 1e-6)
        values[f"share.segment {n}"] = inside.mean()
        values[f"share.kink {n}"] = (np.abs(income - kinks[n]) <= 1e-6).mean()
    values["share.not working"] = (found["hours_old"] == 0).mean()
    values["share.not working with no tax"] = (found["hours_new"] == 0).mean()
    return values


def closed_forms() -> dict[str, float]:
    old, earnings, net_wage = scenario("1975")["old"], 4.15 * 1925, 4.15 * 0.72
    paid = tax(old, 10_000 + earnings)
    virtual = 10_000 + earnings - paid - net_wage * 1925 - 1260
    return {
        "hours": 460.8 * net_wage - 0.123 * virtual + 1514.85,
        "intercept": (1925 - 460.8 * net_wage + 0.123 * virtual) / 1000,
        "tax_on_earnings": paid - tax(old, 10_000),
        "elasticity": (460.8 + 0.123 * 1925) * net_wage / 1925,
        "elasticity_triest": (235 + 0.022 * 1925) * net_wage / 1925,
        "elasticity_table_7": 0.12 * 16.16 / 1353,
    }


def stand_in(name: str, count: int) -> dict[str, float]:
    """Each wife has `count` evenly spaced quantiles of the one error that bears on her choice."""
    keys = scenario(name)
    supply, old, new = keys["supply"], keys["old"], keys["new"]
    frame = pd.read_csv(EXAMPLES / keys["households"]["file"])
    scale = keys["households"]["scale"]["wage"]
    wage, hours, other = frame[["wage", "hours", "other_income"]].to_numpy().T[..., None]
    works, wage, other = np.isfinite(wage), scale * np.nan_to_num(wage, nan=1), scale * other
    alpha, beta = supply["wage_coefficient"], supply["income_coefficient"]
    income = other + wage * hours
    net_wage = wage * (1 - rate(old, income - 1e-4))  # at a threshold, on the segment below
    s = hours - alpha * net_wage - beta * (income - tax(old, income) - net_wage * hours)
    offsets = np.random.default_rng(0).random((len(frame), 1))
    errors = stats.norm.ppf((np.arange(count) + offsets) / count)
    s = np.where(works, s, -1e5) + supply["taste_sd"] * errors
    draws = Draws(wage, other + supply.get("income_error_sd", 0) * errors, alpha, beta, s)
    found = draws.outcomes(old, new, np.maximum(income, 0) if keys.get("cap_ev") else np.inf)
    values = {key: each.mean() for key, each in found.items() if not key.startswith("income")}
    for side, schedule in (("old", old), ("new", new)):
        weights = np.maximum(found[f"income_{side}"], 0)
        values[f"rate_{side}"] = np.average(rate(schedule, weights), weights=weights)
    losers = {f"share.{name}.losers": (found["net_gain_ev"] < -1e-4).mean()}
    return {f"{name}.{key}": value for key, value in values.items()} | losers


def derive() -> dict[str, dict[str, float]]:
    drawn = example_1() | stand_in("1986", 1024) | stand_in("2001", 128)
    shares = {key: drawn.pop(key) for key in list(drawn) if key.startswith("share.")}
    counted = {key.removeprefix("share."): share for key, share in shares.items()}
    return {"solved": closed_forms(), "sampled": drawn, "counted": counted}
