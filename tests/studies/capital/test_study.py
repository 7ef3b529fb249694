import numpy as np
import pandas as pd
import pytest

import taxwright
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.studies.capital.charts import threshold_spans
from taxwright.studies.capital.shares_file import top_fraction
from taxwright.studies.runner import prepare

FIELDS = {
    *("labor_tax", "capital_tax", "consumption_tax", "interest", "wage", "revenue", "welfare"),
    *("wealth", "capital", "consumption", "pareto_exponent", "goods_market_gap"),
}


def run(**keys):
    return taxwright.run({"model": "capital", **keys})


def pareto_shares(headers, exponents):
    rows = [[top ** (1 - 1 / exponent) for top in headers.values()] for exponent in exponents]
    return pd.DataFrame(rows, columns=list(headers)).assign(year=2000 + np.arange(len(rows)))


def test_an_optimum_with_everything():
    result = run(
        optimize={"instruments": ["labor", "capital", "consumption"]},
        frontier={"rates": [0.1, "30%"]},
        surface={"capital": [0, 0.4], "labor": {"start": 0, "stop": 0.3, "points": 3}},
        transition={"years": 20},
        sweep={"volatility": [0.3, 0.1], "states": 7},
    )
    summary, tables = result.summary, result.tables
    assert FIELDS <= set(summary["baseline"]) == set(summary["optimum"])
    assert summary["welfare_gain"] == pytest.approx(0.06635, abs=1e-5)
    assert summary["support"]["entrepreneurs"] == pytest.approx(0.310, abs=1e-3)
    assert (
        "30.0% on capital and 29.8% on consumption, for a gain of 7.66%" in summary["findings"][2]
    )
    assert list(tables["wealth_shares"]) == ["top", "baseline", "optimum"]
    assert tables["transition"].year.tolist() == list(range(21))
    assert tables["frontier"].capital_tax.tolist() == [0.1, 0.3]
    assert tables["surface"].revenue.tolist() == pytest.approx([0.41727347] * 6)
    assert tables["sweep"].value.tolist() == [0.3, 0.1, 7]
    assert tables["sweep"].revenue.nunique() == 3
    assert {"parameter", *FIELDS} <= set(tables["sweep"])


def test_a_reform_with_and_without_balance():
    result = run(reform={"consumption": 0.1})
    unfunded = result.summary
    assert unfunded["support"]["all"] == 0  # the tax moves no price, so everyone loses
    assert "transition" not in result.tables
    assert unfunded["reform"]["labor_tax"] == 0.248
    assert "changes revenue" in unfunded["warnings"][0]
    funded = run(reform={"capital": 0.184615, "balance": "labor"}, sweep={"risk_aversion": [3]})
    assert funded.summary["reform"]["labor_tax"] == pytest.approx(0.281001, abs=1e-5)
    assert funded.tables["sweep"].labor_tax[0] == funded.summary["reform"]["labor_tax"]


def test_a_transition_that_fails_ends_the_run_only_if_it_was_asked_for(monkeypatch):
    def refuse(*_, **__):
        raise NoSolutionError("no path", fix="Try a smaller reform")

    monkeypatch.setattr("taxwright.capital.transition", refuse)
    summary = run(reform={"consumption": 0.1}).summary
    assert summary["welfare_gain"] == pytest.approx(1 / 1.1 - 1)
    assert summary["support"] is None
    assert "no path" in summary["warnings"][-1]
    with pytest.raises(NoSolutionError, match="no path"):
        run(reform={"consumption": 0.1}, transition={})


def test_a_sweep_marks_only_values_found_on_the_threshold():
    regimes = ["binding", "threshold", "slack", "threshold", "threshold"]
    frame = pd.DataFrame({"value": [1, 2, 3, 4, 5], "regime": regimes})
    assert threshold_spans(frame) == [(2, 2), (4, 5)]


def test_the_baseline_alone_has_a_flat_path():
    result = run(labor_market="consistent", transition={}, sweep={"discount": [0.95, 0.96]})
    assert "optimum" not in result.summary
    assert result.summary["checks"]["goods_market_gap"] < 1e-10
    assert np.ptp(result.tables["transition"].wage) < 1e-12
    assert result.tables["sweep"].wage[1] == pytest.approx(1.24789134)


def test_the_frontier_says_what_it_leaves_out():
    result = run(optimize={"instruments": ["labor", "consumption"]})
    assert result.tables["frontier"].labor_tax.max() < 0.2481
    assert any("frontier leaves out" in finding for finding in result.summary["findings"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"optimize": {}, "reform": {}}, "cannot have both"),
        ({"optimize": {"instruments": "labor"}}, r"optimize\.instruments.*at least two"),
        ({"optimize": {"bounds": {"labor": [0.3, 0.1]}}}, r"optimize\.bounds\.labor"),
        ({"reform": {"labor": 1.0}}, r"reform\.labor"),
        ({"reform": {"labor": 0.3, "balance": "labor"}}, "Remove one"),
        ({"reform": {"balance": "wealth"}}, "not a tax"),
        ({"economy": {"kurtosis": 30}}, "impossible"),
        ({"sweep": {"volatilty": [0.1]}}, "Did you mean 'volatility'"),
        ({"sweep": {"survival": [0.9, 1]}}, r"sweep\.survival = 1"),
        ({"sweep": {"survival": []}}, r"sweep\.survival"),
        ({"frontier": {}}, r"Add \[optimize\]"),
        ({"surface": {"labor": [0, 1]}}, r"surface\.labor"),
        ({"transition": {"years": 10**6}}, "limit"),
        ({"pareto": {}}, "wealth_shares"),
    ],
)
def test_check_refuses_bad_scenarios(keys, message):
    with pytest.raises(InputError, match=message):
        prepare({"model": "capital", **keys})


def test_revenue_that_cannot_be_raised():
    with pytest.raises(NoSolutionError, match="the most is"):
        run(optimize={"instruments": ["labor", "capital"], "revenue": 5})


@pytest.mark.parametrize(
    ("header", "fraction"),
    [
        *{"top05": 0.005, "top5": 0.05, "top001": 1e-4, "top10": 0.1, "Top 0.1%": 1e-3}.items(),
        *{"top_0_5": 0.005, "Top 0,01 % share": 1e-4, "p99.9p100": 1e-3, "top 1 (%)": 0.01}.items(),
        *{"bottom90": None, "top 10% to 1%": None, "top0": None, "year": None}.items(),
    ],
)
def test_headers_name_their_group(header, fraction):
    assert top_fraction(header) == fraction


def test_a_file_of_top_shares_with_gaps_in_percent(tmp_path):
    headers = {"top10": 0.1, "top1": 0.01, "top05": 0.005, "top01": 0.001, "top001": 0.0001}
    frame = pareto_shares(headers, [1.5, 2, 2.5, 3])
    frame[list(headers)] *= 100
    frame["top10"] += 5  # outside the top 1%, so it must not move the estimate
    frame.loc[1, "top05"] = frame.loc[3, ["top05", "top01"]] = np.nan
    frame.assign(bottom90=1.0).to_csv(tmp_path / "shares.csv", index=False, sep=";", decimal=",")
    result = run(wealth_shares=tmp_path / "shares.csv")
    table = result.tables["pareto_exponent"]
    assert table.pareto_exponent.tolist() == pytest.approx([1.5, 2, 2.5])
    assert table.groups.tolist() == [4, 3, 4]
    notes = " ".join(result.summary["inputs"]["wealth_shares"]["notes"])
    assert "top05 as the top 0.5%" in notes
    assert "fewer than three shares: 2003" in notes
    assert "no decimal point" in result.summary["warnings"][0]


def test_zero_padded_headers_are_refused_until_mapped():
    fractions = {"top01": 0.01, "top05": 0.05, "top10": 0.1}
    frame = pareto_shares(fractions, [1.6])
    with pytest.raises(InputError, match=r"top05 as the top 0\.5%.*pareto\.fractions"):
        run(wealth_shares=frame)
    result = run(wealth_shares=frame, pareto={"fractions": fractions, "widest": "10%"})
    assert result.tables["pareto_exponent"].pareto_exponent[0] == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("year", [2000, 2000], "repeated"),
        ("top 1%", [0.3, 0.01], "top 1%.*no more than a part"),
        ("top 1%", [0.99, 0.99], "richer than those above"),
    ],
)
def test_shares_that_cannot_be(column, values, message):
    frame = pareto_shares({"top 1%": 0.01, "top 0.1%": 0.001, "top 0.01%": 0.0001}, [2, 2])
    with pytest.raises(InputError, match=message):
        run(wealth_shares=frame.assign(**{column: values}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "a newborn's gain"),
        ({"transition": {}}, "are better off"),
        ({"sweep": {"volatility": [0.2, 0.3]}}, "As volatility goes"),
    ],
)
def test_the_second_finding_answers_what_was_asked(keys, words):
    result = taxwright.run({"model": "capital", "optimize": {}, **keys})
    assert words in result.summary["findings"][1]
