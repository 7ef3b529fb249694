import os
import sys

import pytest
from hypothesis import HealthCheck, settings
from local_cluster import Cluster

# Test processes run side by side, and BLAS threads that spin for a busy core slow them all.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Kernels compile inside the first example, so no deadline can hold.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "random", settings.get_profile("seeded"), derandomize=False, max_examples=200
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tax-Calculator compiles for half a minute, and a cluster starts and stops processes."""
    for item in items:
        groups = {mark.args[0] for mark in item.iter_markers("xdist_group")}
        if "taxcalc" in groups or {"cluster", "empty_cluster"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def toy_model(monkeypatch, tmp_path):
    """The model "toy", and a scenario of it in the folder `study` of an empty working directory."""
    from studies import toy

    from taxwright.studies import MODELS, runner

    monkeypatch.setitem(sys.modules, "taxwright.studies.toy", toy)
    monkeypatch.setattr(runner, "MODELS", (*MODELS, "toy"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "people.csv").write_text("name,income\nlow,100\nhigh,300\n")
    (tmp_path / "study" / "scenario.toml").write_text('model = "toy"\nhouseholds = "people.csv"\n')


@pytest.fixture
def cli():
    from typer.testing import CliRunner

    from taxwright.cli import app

    return lambda *arguments: CliRunner().invoke(app, list(arguments))


@pytest.fixture(scope="session")
def _shared_cluster():
    pytest.importorskip("distributed")
    cluster = Cluster()
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(_shared_cluster):
    return _shared_cluster.staff(2)


@pytest.fixture
def empty_cluster():
    pytest.importorskip("distributed")
    cluster = Cluster()
    yield cluster
    cluster.close()


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """No test, and no process that one starts, touches the user's cache."""
    os.environ["TAXWRIGHT_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ.pop("TAXWRIGHT_CACHE_MB", None)
