import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import taxwright
from taxwright.studies.income.coverage import moments

# In a small unit of money, so that much of the sample lies above the default range.
EARNINGS = stats.lognorm(0.5, scale=380_000).ppf((np.arange(400) + 0.5) / 400)
WIDE = {"skills.range": [30_000, 4_000_000]}
SCENARIO = {
    "model": "income",
    "elasticities": [0.25],
    "systems": [],
    "welfare": {"kind": "crra", "aversion": 1},
    "skills": {"data": pd.DataFrame({"earner": EARNINGS}), "points": 101},
    "current_tax": {"schedule": {"thresholds": [0, 615_000], "rates": [0.3, 0.5]}},
    "reforms": [{"name": "cut", "schedule": {"thresholds": [615_000], "rates": [-0.2]}}],
}


def said(summary, field, words):
    return [sentence for sentence in summary[field] if words in sentence]


@pytest.fixture(scope="module")
def narrow():
    return taxwright.run(SCENARIO, {"skills.pareto.index": 3}).summary


def test_a_tail_that_replaces_much_of_the_data_gets_a_range_that_covers_them(narrow):
    (warning,) = said(narrow, "warnings", "the Pareto tail replaces the data")
    span = json.loads(re.search(r"range = (\[.*\])", warning)[1])
    mended = taxwright.run(SCENARIO, {"skills.pareto.index": 3, "skills.range": span}).summary
    assert not said(mended, "warnings", "Skills lie")
    assert not said(mended, "warnings", "efficiency test")


def test_a_high_bottom_and_an_early_tail_are_warned_of():
    skills = {"skills.range": [300_000, 4e6], "skills.pareto": {"index": 3, "start": 400_000}}
    summary = taxwright.run(SCENARIO, skills).summary
    assert said(summary, "warnings", "below the range")
    assert said(summary, "warnings", "`skills.pareto.start` up")


def test_the_verdict_names_its_incomes_and_the_brackets_beyond_them(narrow):
    top = re.search(r"test on incomes from \S+ to ([\d,]+)", narrow["findings"][0])[1]
    assert float(top.replace(",", "")) == pytest.approx(500_000 * 0.7**0.25, rel=0.07)
    assert said(narrow, "warnings", "the current tax from 615,000 up")
    assert said(narrow, "warnings", "the reform 'cut' from 615,000 up")


def test_the_fit_stands_beside_the_data():
    summary = taxwright.run(SCENARIO, WIDE | {"skills.pareto.index": 1.5}).summary
    cost = 0.2 * np.maximum(EARNINGS - 615_000, 0).mean()
    assert said(summary, "warnings", f"{cost:,.0f} on the data's records")
    assert said(summary, "warnings", f"{EARNINGS.mean():,.0f} in the data")
    found = moments(np.append(EARNINGS, 0)[:, None], np.ones(401))
    assert found == pytest.approx((EARNINGS.mean(), EARNINGS[-40:].sum() / EARNINGS.sum()))


def test_the_gain_over_the_current_tax_is_that_over_the_same_flat_rate():
    flat = {"current_tax.schedule": {"thresholds": [0], "rates": [0.2]}, "spending": 0}
    keys = WIDE | flat | {"systems": ["linear"]}
    other, same = (taxwright.run(SCENARIO, keys | {"current_rate": r}).summary for r in (0.37, 0.2))
    amount = re.search(r"or ([\d,]+) a household, against the current tax", other["findings"][0])[1]
    expected = same["gains"]["linear"] * same["output"]
    assert float(amount.replace(",", "")) == pytest.approx(expected, rel=1e-3)
    assert said(other, "findings", "The flat 37.0% is `current_rate`")
