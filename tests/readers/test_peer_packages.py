"""Scales and law files give the tax that OpenFisca and Tax-Calculator themselves compute."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import taxcalc
import yaml
from hypothesis import given
from hypothesis import strategies as st
from openfisca_core.parameters import ParameterScale
from taxcalc.calcfunctions import SchXYZ

from taxwright.core.errors import InputError
from taxwright.readers import read_schedule

INCOMES = np.array([0, 900, 9_000, 30_000, 75_000, 160_000, 400_000, 2e6, 2e7])
STATUSES = ["single", "joint", "separate", "head of household", "widow"]
PACKAGE = Path(taxcalc.__file__).parent
SCALE = """
brackets:
- threshold: {values: {0000-01-01: 0}, metadata: {unit: currency}}
  rate:
    description: The first rate
    values:
      2010-01-01: 0.1
      2015-04-06: {value: 0.2, reference: [an act]}
      2030-01-01: expected
- threshold: {2010-01-01: {value: 10_000}, 2012-01-01: {value: null}, 2016-01-01: 1e4}
  rate: {2010-01-01: 0.3}
- threshold: {2016-01-01: 10000}
  rate: {2014-01-01: 0.05}
"""
NUMBERED = """
rates:
  1: {2018-01-01: 0.1}
  2: {values: {2018-01-01: 0.2}}
thresholds:
  metadata: {unit: currency-USD}
  1:
    SINGLE: {2018-01-01: 9_525, 2019-01-01: 9_700}
    JOINT: {values: {2018-01-01: 19_050}, metadata: {uprating: prices}}
  2:
    SINGLE: {2018-01-01: .inf}
    JOINT: {2018-01-01: .inf}
"""


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("2011-12-31", {0: 0.1, 10000: 0.3}),
        ("2015-04-05", {0: 0.1}),
        ("2015-04-06", {0: 0.2}),
        ("2031-01-01", {0: 0.2, 10000: 0.35}),
    ],
)
def test_a_scale_by_date(brackets, date, expected):
    assert brackets(SCALE, "scale.yaml", date=date) == expected


def histories(values):
    dates = st.sampled_from(["2000-01-01", "2005-07-01", "2010-01-01", "2015-04-06"])
    return st.dictionaries(dates, st.fixed_dictionaries({"value": st.none() | values}), min_size=1)


@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "threshold": histories(st.sampled_from([0, 5_000, 20_000.5, 80_000, 300_000])),
                "rate": histories(st.integers(0, 30).map(lambda percent: percent / 100)),
            }
        ),
        max_size=5,
    )
)
def test_tax_equals_openfiscas(tmp_path_factory, listed):
    first = {"threshold": {"1990-01-01": {"value": 0}}, "rate": {"1990-01-01": {"value": 0.01}}}
    document = {"brackets": [first, *listed]}
    folder = tmp_path_factory.mktemp("scale")
    (folder / "scale.yaml").write_text(yaml.safe_dump(document))
    theirs = ParameterScale("scale", document, "scale.yaml")
    for date in ("1999-12-31", "2005-06-30", "2005-07-01", "2012-01-01", "2020-01-01"):
        ours = read_schedule({"file": "scale.yaml", "date": date}, folder=folder).schedule
        assert ours.tax(INCOMES) == pytest.approx(theirs(date).calc(INCOMES), rel=1e-12, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SCALE, {}, "Give `date` or `year`"),
        (SCALE, {"year": 2009}, "no bracket is in force.*2010-01-01"),
        (SCALE.replace("  rate: {2014", "  amount: {2014"), {}, "bracket 3.*`amount` scale"),
        (SCALE.replace("  rate: {2014", "  average_rate: {2014"), {}, "`average_rate` scale"),
        (SCALE.replace("  rate: {2014", "  rtae: {2014"), {}, "bracket 3, rate: it has no values"),
        (SCALE.replace("0.05", "high"), {}, "bracket 3, rate, 2014-01-01: 'high' is not a number"),
        (SCALE.replace("2012-01-01", "2010-01-01"), {}, "given twice"),
        (SCALE.replace("0.05", "!!python/name:os.getcwd ''"), {}, "not plain data"),
        (SCALE.replace("    values", "\tvalues"), {}, "line 6.*not valid YAML"),
        (NUMBERED, {"year": 2019}, "'SINGLE', 'JOINT'"),
    ],
)
def test_faulty_scales(brackets, text, keys, message):
    with pytest.raises(InputError, match=message):
        brackets(text, "scale.yaml", **keys)


def test_numbered_thresholds_are_upper_bounds(brackets, reading):
    assert brackets(NUMBERED, "us.yaml", year=2019, status="single") == {0: 0.1, 9700: 0.2}
    joint = reading(NUMBERED, "us.yaml", year=2022, group="married filing jointly")
    assert joint.schedule.thresholds == (0, 19050)
    assert any("uprating" in note for note in joint.warnings)


def assert_same_tax(policy, years, source, folder):
    # Uncompiled, their function is the same arithmetic without seconds of start-up.
    bracket_tax = getattr(SchXYZ, "py_func", SchXYZ)
    for year in years:
        policy.set_year(year)
        rates = [getattr(policy, f"II_rt{number}")[0] for number in range(1, 9)]
        bounds = [getattr(policy, f"II_brk{number}")[0] for number in range(1, 8)]
        for code, status in enumerate(STATUSES, start=1):
            taxable = np.maximum(INCOMES - policy.STD[0][code - 1], 0)
            theirs = [bracket_tax(income, code, *rates, *bounds) for income in taxable]
            ours = read_schedule({**source, "year": year}, folder=folder, group=status).schedule
            assert ours.tax(INCOMES) == pytest.approx(theirs, rel=1e-12, abs=1e-8)


@pytest.mark.slow
def test_law_and_reform_equal_tax_calculators(tmp_path, save):
    policy = taxcalc.Policy()
    law = str(PACKAGE / "policy_current_law.json")
    assert_same_tax(policy, [2013, 2018, 2024, 2031], {"file": law}, tmp_path)
    changes = """// A comment, with a "quote
    {"II_rt7": {"2020": 0.45}, "II_rt8": {"2022": 0.6},  // see https://example.org
     "II_brk7": {"2022": [1e6, 2e6, 1e6, 1.5e6, 2e6]},
     "STD": {"2021": [1000, 2000, 3000, 4000, 5000]}, "CTC_c": {"2020": 0}}"""
    reform = save(changes, "reform.json")
    policy = taxcalc.Policy()
    policy.implement_reform(taxcalc.Policy.read_json_reform(changes))
    assert_same_tax(policy, [2019, 2021, 2030], {"file": reform}, tmp_path)
    assert_same_tax(policy, [2019, 2021, 2030], {"file": reform, "baseline": law}, tmp_path)


@pytest.mark.parametrize(
    ("reform", "message"),
    [
        ({"II_rt_7": {"2020": 0.4}}, "Did you mean 'II_rt7'"),
        ({"II_rt7": {"2020": 45}}, "refuses the reform"),
    ],
)
def test_faulty_reforms(brackets, reform, message):
    with pytest.raises(InputError, match=message):
        brackets(json.dumps(reform), "reform.json", year=2020, status="single")


def test_without_the_package_only_known_years_are_read(monkeypatch, brackets):
    monkeypatch.setitem(sys.modules, "taxcalc", None)
    law = (PACKAGE / "policy_current_law.json").read_text(encoding="utf-8")
    assert brackets(law, "law.json", year=2018, status=1)[500_000] == 0.37
    for text in (law, '{"II_rt7": {"2020": 0.45}}'):
        with pytest.raises(InputError, match="pip install taxcalc"):
            brackets(text, "law.json", year=2035, status="single")
