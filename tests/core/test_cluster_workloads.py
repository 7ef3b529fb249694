"""Each kind of work gives the local result on a cluster, also when a worker is killed."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from search.store.models import HOUSEHOLDS, assert_identical, contents, explore, two_taxes
from typer.testing import CliRunner

from taxwright import Schedule, capital, reform, sales, search
from taxwright.cli import app
from taxwright.core.tasks import reporting_to, running_on


def search_shards():
    with tempfile.TemporaryDirectory() as folder:
        explore(folder, policies=120)
        return contents(Path(folder))


def reform_chunks():
    random = np.random.default_rng(0)
    households = reform.Households(
        wage=random.uniform(8, 60, 3000), hours=random.uniform(500, 2500, 3000), other_income=9000
    )
    supply = reform.Supply(compensated_elasticity=0.3, income_effect=-0.1, taste_sd=300)
    old, new = Schedule([0, 40_000], [0.1, 0.35]), Schedule([0], [0.2])
    found = reform.evaluate(households, old, new, supply, draws=1600)
    return found.mean, found.standard_error, {k: v.tolist() for k, v in found.households.items()}


def capital_sweep():
    values = np.linspace(2, 4, 10)
    taxes = ["labor", "capital"]
    optima = capital.sweep(capital.Economy(), capital.Taxes(), "risk_aversion", values, taxes)
    return [(optimum.equilibrium.taxes, optimum.welfare_gain) for optimum in optima]


@pytest.mark.parametrize("work", [search_shards, reform_chunks, capital_sweep])
def test_results_equal_the_local_ones_even_if_a_worker_dies(cluster, work):
    local, before = work(), cluster.tasks_done()
    with running_on(cluster.address):
        assert work() == local
    assert sum(cluster.tasks_done().values()) > sum(before.values()) + 8

    def kill_the_busiest(label, done, total):
        if done == 1 and total > 8 and len(cluster.workers) == 2:
            tasks = cluster.tasks_done()
            cluster.kill(max(tasks, key=tasks.get))

    with running_on(cluster.client), reporting_to(kill_the_busiest):
        assert work() == local
    assert len(cluster.workers) == 1


def test_a_survey_is_scored_alike_on_the_cluster(cluster):
    random = np.random.default_rng(0)
    survey = sales.Baskets(list("abc"), random.uniform(1, 9, (5000, 3)), [0, 0.1, 0.2], 0.5)
    rates, before = random.uniform(0, 0.4, (5000, 3)), sum(cluster.tasks_done().values())
    with running_on(cluster.address):
        remote = sales.evaluate(survey, rates, transfer=1)
    np.testing.assert_array_equal(remote, sales.evaluate(survey, rates, transfer=1))
    assert sum(cluster.tasks_done().values()) > before + 8


def test_the_command_fills_a_sales_store_on_the_cluster(cluster, tmp_path):
    (tmp_path / "goods.csv").write_text("name,share,minimum\nfood,0.3,900\nrest,0.7,0\n")
    keys = 'model = "sales"\ngoods = "goods.csv"\nrevenue = 5000\nincome.households = 200\n'
    (tmp_path / "scenario.toml").write_text(
        keys + "search = { policies = 40, frontier_points = 2 }\n"
    )
    before = sum(cluster.tasks_done().values())
    for name, options in {"here": [], "there": ["--scheduler", cluster.address]}.items():
        options += ["--set", f"store={name}", "--out", str(tmp_path / "out"), "--no-report"]
        done = CliRunner().invoke(app, ["run", str(tmp_path / "scenario.toml"), *options])
        assert done.exit_code == 0, done.output
    assert sum(cluster.tasks_done().values()) > before + 8
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


def test_a_function_defined_on_the_spot_travels_with_its_variables(cluster):
    surcharge = np.float64(1.5)

    def surcharged(households, policies):
        consumption, revenue = two_taxes(households, policies)
        return consumption, revenue * surcharge

    with pytest.raises((AttributeError, pickle.PicklingError)):
        pickle.dumps(surcharged)
    arguments = surcharged, HOUSEHOLDS, [0, 0], [1, 1]
    remote = search.explore(*arguments, policies=99, scheduler=cluster.client)
    assert_identical(remote, search.explore(*arguments, policies=99))
