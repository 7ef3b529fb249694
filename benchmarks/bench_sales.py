"""The `sales` kernel against NumPy, the paper's search, and growth in households and policies."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import numpy_sales
import pandas as pd
from harness import Measurement, best_seconds, fresh_process

from taxwright.sales import Baskets, Economy, evaluate, paper_economy
from taxwright.sales.paper import paper_goods, paper_households
from taxwright.sales.parametric.totals import Totals
from taxwright.search.problem import Problem, Scores
from taxwright.search.sampling.refinement import Effort, search_box
from taxwright.search.sampling.sequences import sequence_points

# With the box's two corners, these are the paper's 57,786 policies.
PAPER_SEARCH = Effort(policies=12_000, rounds=3, refinements=22_892)
PAPER_SECONDS = 29.5 * 3600


def search(effort: Effort = PAPER_SEARCH) -> None:
    totals = Totals(paper_economy())
    problem = Problem(np.zeros(8), np.ones(8), lambda rates: Scores(*totals.evaluate(rates)))
    search_box(problem, effort)


def _search_megabytes(effort: str = "") -> float:
    return fresh_process("-c", f"from bench_sales import *; search({effort})").megabytes


def _kernel(aversion: float) -> Iterator[Measurement]:
    # Up to 60% every household affords the minimum basket, as the baseline requires.
    economy, policies = paper_economy(aversion), 0.6 * sequence_points("baker", 40_000, 8)
    few, millions = policies[:400], len(economy.households.income) / 1e6
    fast = millions * len(policies) / best_seconds(partial(evaluate, economy, policies))
    plain = millions * len(few) / best_seconds(partial(numpy_sales.evaluate, economy, few))
    name = f"kernel at inequality aversion {aversion:g}"
    yield Measurement(name, fast, "million pairs/s", baseline=plain, baseline_name="NumPy")
    yield Measurement(f"{name}, speed over NumPy", fast / plain, "times", at_least=50)
    gap = np.abs(np.array(evaluate(economy, few)) / numpy_sales.evaluate(economy, few) - 1).max()
    yield Measurement(f"{name}, relative gap to NumPy", gap, "", at_most=1e-10)


def _growth() -> Iterator[Measurement]:
    policies, seconds = sequence_points("baker", 2_000, 8), {}
    for count in (100_000, 1_000_000):
        economy = Economy(paper_goods(), paper_households(count=count))
        seconds[count] = best_seconds(partial(evaluate, economy, policies), 2)
    linear = 10 * seconds[100_000]
    yield Measurement(
        "2,000 policies on a million households",
        seconds[1_000_000],
        "s",
        at_most=1.5 * linear,
        baseline=linear,
        baseline_name="ten times 100,000 households",
    )


def _survey(households: int = 50_000, goods: int = 40) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Made-up baskets with necessities, luxuries and a fifth of zeros, and their goods."""
    random, names = np.random.default_rng(0), [f"good_{good}" for good in range(goods)]
    total, shape = random.lognormal(10, 0.6, (households, 1)), (households, goods)
    tastes = random.gamma(0.8, random.lognormal(0, 0.8, goods), shape)
    tastes *= (random.random(shape) < 0.8) * (total / 20_000) ** random.normal(0, 0.3, goods)
    baskets = pd.DataFrame(total * tastes / tastes.sum(axis=1, keepdims=True), columns=names)
    baskets["weight"] = random.uniform(100, 900, households)
    baskets["size"] = random.integers(1, 6, households)
    rates, committed = random.choice([0, 0.05, 0.2], goods), random.uniform(0, 0.3, goods)
    return baskets, pd.DataFrame({"name": names, "current_rate": rates, "committed": committed})


def _baskets() -> Iterator[Measurement]:
    table, goods = _survey()
    people = {"weight": table["weight"], "size": table["size"], "committed": goods["committed"]}
    survey = Baskets(goods["name"], table, goods["current_rate"], 0.5, **people)
    policies, name = 0.6 * sequence_points("baker", 4_000, 40), "baskets of 50,000 by 40 goods"
    few, millions = policies[:100], len(table) / 1e6
    fast = millions * len(policies) / best_seconds(partial(evaluate, survey, policies))
    plain = millions * len(few) / best_seconds(partial(numpy_sales.evaluate_baskets, survey, few))
    against = {"baseline": plain, "baseline_name": "NumPy"}
    yield Measurement(f"{name}, kernel", fast, "million pairs/s", **against)
    yield Measurement(f"{name}, speed over NumPy", fast / plain, "times", at_least=10)
    gap = np.abs(np.array(evaluate(survey, few)) / numpy_sales.evaluate_baskets(survey, few) - 1)
    yield Measurement(f"{name}, relative gap to NumPy", gap.max(), "", at_most=1e-10)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "baskets.csv"), index=False, float_format="%.2f")
        goods.to_csv(Path(folder, "goods.csv"), index=False)
        scenario = Path(folder, "scenario.toml")
        scenario.write_text(
            'model = "sales"\nbaskets = "baskets.csv"\ngoods = "goods.csv"\nelasticity = 0.5\n'
        )
        run = fresh_process("-m", "taxwright", "run", str(scenario), "--no-report")
    yield Measurement(f"{name}, optima and frontiers from a CSV file", run.seconds, "s", at_most=20)
    yield Measurement(f"{name}, peak memory", run.megabytes, "MB", at_most=1000)


def measure() -> Iterator[Measurement]:
    yield from _kernel(2)
    yield from _kernel(4)
    yield from _kernel(1.5)
    name = "search of 5,100 households by 57,786 policies"
    paper = {"baseline": PAPER_SECONDS, "baseline_name": "the paper, on 96 processors"}
    yield Measurement(name, best_seconds(search), "s", at_most=2, **paper)
    memory = _search_megabytes()
    yield Measurement(f"{name}, peak memory", memory, "MB", at_most=1000)
    yield Measurement(
        "search of 1,200,000 policies, peak memory",
        _search_megabytes("Effort(400_000)"),
        "MB",
        at_most=1.15 * memory,
        baseline=memory,
        baseline_name="57,786 policies",
    )
    yield from _growth()
    yield from _baskets()
    with tempfile.TemporaryDirectory() as cache:
        run = partial(fresh_process, "-m", "taxwright", "run", "sales-us")
        first, again = (run(environment={"NUMBA_CACHE_DIR": cache}).seconds for _ in range(2))
    yield Measurement("taxwright run sales-us, with its report, first time", first, "s", at_most=40)
    yield Measurement("taxwright run sales-us, with its report, compiled", again, "s", at_most=10)
