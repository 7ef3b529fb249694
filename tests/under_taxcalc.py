"""Which examples and pages run under Tax-Calculator. conftest.py makes their tests slow ones."""

import re

import pytest

from taxwright import examples

# Tax-Calculator compiles for half a minute the first time, so one process takes all its tests.
in_one_process = pytest.mark.xdist_group("taxcalc")


def example_marks(name):
    scenario = examples.scenario_file(name).read_text(encoding="utf-8")
    return [in_one_process] * _names_taxcalc(scenario)


def page_marks(path):
    """A page may show such a scenario and not run it: only its `sh` fences are run."""
    text = path.read_text(encoding="utf-8")
    scenarios = re.findall(r'^```toml title="(.+?)"\n(.*?)^```', text, re.DOTALL | re.MULTILINE)
    words = " ".join(re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE)).split()
    return [in_one_process] * any(
        name in words and _names_taxcalc(scenario) for name, scenario in scenarios
    )


def _names_taxcalc(scenario):
    return 'package = "taxcalc"' in scenario
