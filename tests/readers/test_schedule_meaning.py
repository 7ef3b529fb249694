"""Schedules whose meaning lies beyond their cells, and the fixes that their messages give."""

import json
from pathlib import Path

import pytest
import taxcalc
from readers.advice import advised, refusal
from readers.test_peer_packages import PACKAGE

from taxwright.readers import read_schedule

LAW = str(PACKAGE / "policy_current_law.json")


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rate,subtract\n60000,90000,0.25,5000\n90000,200000,0.3,9500\n200000,,0.4,29500",
        "over,base tax,rate\n60000,10000,25\n90000,17500,30\n200000,50500,40",
        "over,rate\n60000,$10000 plus 25% of the excess\n90000,$17500 plus 30% of the excess",
    ],
)
def test_a_table_that_starts_midway_keeps_its_amounts(reading, text):
    read = reading(text)
    assert read.schedule.tax([60_000, 100_000]) == pytest.approx([10_000, 20_500])
    assert "no rates below" in read.warnings[0]


@pytest.mark.parametrize(
    ("text", "monthly"),
    [
        ("over,rate,subtract\n0,10,50\n1000,20,150", [0, 250]),
        ("over,rate,base tax\n0,10,30\n1000,20,130", [80, 330]),
        ("over,rate,base tax\n400,10,20\n1000,20,80", [30, 280]),
    ],
)
def test_stated_amounts_are_scaled_with_the_thresholds(reading, text, monthly):
    yearly = reading(text, scale={"threshold": 12}).schedule.tax([12 * 500, 12 * 2000])
    assert yearly / 12 == pytest.approx(monthly)


@pytest.mark.parametrize("header", ["base tax", "subtract"])
def test_amounts_that_jump_become_notches(reading, header):
    amounts = {"base tax": (1500, 5500), "subtract": (500, 3500)}[header]
    text = f"over,rate,{header}\n0,10,0\n10000,20,{amounts[0]}\n30000,30,{amounts[1]}"
    fix = advised(refusal(reading, text, match="row 3"), "ignore", "notches")
    assert reading(text, **fix).schedule.tax([5000, 20_000, 40_000]) == pytest.approx(
        [500, 3500, 8500]
    )


@pytest.mark.parametrize(
    "text",
    [
        "rate,lower,upper\n12,0,20000\n24,20000,75000\n36,75000,10000000",
        "rate,up to\n12,20000\n24,75000\n36,1000000",
        "rate,income\n12,0 to 20000\n24,20000 to 75000\n36,75000 to 5000000",
    ],
)
def test_a_large_round_end_means_no_limit(reading, text):
    read = reading(text)
    assert read.schedule.tax(100_000) == pytest.approx(24_600)
    assert any("no limit" in note for note in read.notes)


def test_a_real_end_is_refused_with_fixes_that_work(reading):
    text = "rate,lower,upper\n12,0,20000\n24,20000,75000"
    assert "bounds" not in refusal(reading, text, match="leave its upper bound empty.*add a row")
    assert reading(text.removesuffix("75000")).schedule.tax(100_000) == pytest.approx(21_600)
    assert reading(text + "\n0,75000,").schedule.tax(100_000) == pytest.approx(15_600)
    mislabeled = "upper,rate\n5000,12\n20000,24"
    fix = advised(refusal(reading, mislabeled), "bounds")
    assert reading(mislabeled, **fix).schedule.tax(30_000) == pytest.approx(4200)


@pytest.mark.parametrize("header", ["year,tax_type", "period,kind"])
def test_the_values_show_the_status_and_the_year(reading, header):
    rows = ["10,0,15000,2021,Single", "30,15000,,2021,Single", "10,0,30000,2021,Jointly"]
    text = "\n".join([f"rate,lower,upper,{header}", *rows, "30,30000,,2021,Jointly"])
    assert reading(text, year=2021, status="single").schedule.tax(40_000) == pytest.approx(9000)
    assert reading(text, year=2021, group="2").schedule.tax(40_000) == pytest.approx(6000)


def test_monthly_thresholds_and_footnote_marks(reading):
    text = "Monthly income over,Rate\n0,10%[1]\n1000*,20%"
    (warning,) = reading(text).warnings
    assert reading(text, **advised(warning, "scale")).schedule.thresholds == (0, 12_000)


@pytest.mark.parametrize("year", [2017, 2018])
@pytest.mark.parametrize("code", "12345")
def test_status_codes_match_the_bundled_schedules_as_they_do_the_law(tmp_path, year, code):
    law = read_schedule({"file": LAW, "year": year}, folder=tmp_path, group=code).schedule
    assert read_schedule(f"us-{year}", folder=tmp_path, group=code).schedule == law


def scale(*thresholds, metadata="{}", own="{}"):
    lines = (
        f"- threshold: {{values: {{2020-01-01: {t}}}, metadata: {own}}}\n"
        f"  rate: {{2020-01-01: 0.{n}}}"
        for n, t in enumerate(thresholds, start=1)
    )
    return "\n".join(["brackets:", *lines, f"metadata: {metadata}"])


def test_a_last_bracket_at_infinity_needs_no_rate(reading):
    text = scale(0, 9000).replace("\nmetadata", "\n- threshold: {2020-01-01: .inf}\nmetadata")
    assert reading(text, "a.yaml").schedule.tax(20_000) == pytest.approx(3100)


def test_a_base_is_the_part_of_a_bracket_that_is_taxed(brackets):
    text = scale(0, 9000).replace("\nmetadata", "\n  base: {2020-01-01: 0.5}\nmetadata")
    assert brackets(text, "a.yaml") == {0: 0.1, 9000: 0.1}


@pytest.mark.parametrize(
    ("where", "factor"),
    [
        ({"metadata": "{rate_unit: /1, threshold_unit: PSS}"}, 40_000),
        ({"own": "{unit: smic}"}, 40_000),
        ({"metadata": "{threshold_unit: currency-USD, threshold_period: month}"}, 12),
        ({"metadata": "{period: month}"}, 12),
        ({"metadata": "{period: daily}"}, 365),
        ({"own": "{unit: currency-GBP, period: week}"}, 52),
    ],
)
def test_other_units_and_periods_need_a_scale(reading, where, factor):
    text = scale(0, 1, 8, **where)
    read = reading(text, "a.yaml", **advised(refusal(reading, text, "a.yaml"), "scale"))
    assert (read.schedule.thresholds, read.warnings) == ((0, factor, 8 * factor), ())
    assert reading(scale(0, **where), "a.yaml").schedule.rates == (0.1,)


def test_multiples_without_a_unit_are_doubted(reading):
    assert "multiples of a ceiling" in reading(scale(0, 1, 8), "a.yaml").warnings[0]


@pytest.mark.parametrize(
    "where",
    [
        {"metadata": "{threshold_uprating: gov.cpi}"},
        {"metadata": "{uprating: gov.cpi, uprate_thresholds: true}"},
        {"own": "{uprating: {parameter: gov.cpi}}"},
    ],
)
def test_uprating_matters_only_after_the_last_entry(reading, where):
    text = scale(0, 9000, **where)
    assert reading(text, "a.yaml", date="2020-07-01").warnings == ()
    assert "uprating" in reading(text, "a.yaml", year=2024).warnings[0]


def test_uprating_by_hand(reading):
    text = scale(0, 9000, metadata="{threshold_uprating: gov.cpi}")
    fix = advised(reading(text, "a.yaml", year=2021).warnings[0], "scale")
    read = reading(text, "a.yaml", year=2021, **fix)
    assert (read.schedule.thresholds, read.warnings) == ((0, 9450), ())


@pytest.fixture
def reform(reading):
    def read(changes, year=2026, **keys):
        return reading(json.dumps(changes), "reform.json", year=year, status="joint", **keys)

    return read


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"II_rt77": {"2026": 0.45}}, "Did you mean 'II_rt7'"),
        ({"STD": [{"year": 2026, "MARS": "joint", "value": 1}]}, "Did you mean 'mjoint'"),
        ({"STD": [{"year": 2026, "mars": "single", "value": 1}]}, "Did you mean 'MARS'"),
    ],
)
def test_a_misspelling_is_refused_over_a_law_file(reform, changes, message):
    refusal(reform, changes, baseline=LAW, match=message)


def test_what_a_schedule_cannot_hold_is_a_warning(reform):
    credit = {"EITC_c": {"2018": [1000, 4000, 7000, 8000]}}
    for keys in ({}, {"baseline": LAW}):
        (warning,) = reform(credit, **keys).warnings
        assert "EITC_c" in warning
        assert "[calculator]" in warning
    for surtax in (0.1, [{"year": 2020, "value": 0.1}]):
        assert "AGI_surtax_trt" in reform({"AGI_surtax_trt": surtax}, baseline=LAW).warnings[0]
    assert reform({"II_rt7": {"2026": 0.4}}, baseline=LAW).warnings == ()
    assert "starts in 2026" in reform({"II_rt7": {"2026": 0.4}}, 2020, baseline=LAW).warnings[0]


def test_a_change_before_a_reforms_first_year_is_a_warning(reform):
    """The warning's advice is followed for the brackets, and not for the deduction."""
    law = json.loads(Path(LAW).read_text(encoding="utf-8"))
    changes = {"parameter_indexing_CPI_offset": {"2027": -0.0025}}
    for name in (f"II_brk{number}" for number in range(1, 7)):
        changes[name] = {"2026": [v["value"] for v in law[name]["value"] if v["year"] == 2026]}
    read, current = reform(changes), reform({"II_rt1": {"2026": 0.1}}, baseline=LAW).schedule
    assert read.schedule.thresholds == current.thresholds
    if read.schedule.deduction == current.deduction:
        pytest.skip(f"taxcalc {taxcalc.__version__} leaves the earlier years alone")
    assert "taxcalc changes STD before" in read.warnings[0]
    assert "STD goes from 32,200 to" in read.warnings[0]


def test_whatever_taxcalc_adjusts_is_a_reform(reform):
    changes = {"STD-indexed": [{"year": 2026, "value": False}]}
    for keys in ({}, {"baseline": LAW}):
        read = reform(changes, 2028, **keys)
        assert (read.schedule.deduction, read.warnings) == (32_200, ())


def test_bounds_read_against_their_header_are_a_warning_with_a_fix_that_works(reading):
    text = "from,rate\n10000,10\n20000,20\n,30"
    doubted = reading(text)
    assert "read as upper bounds" in doubted.warnings[0]
    settled = reading(text, bounds="upper")
    assert not settled.warnings
    assert settled.schedule.tax([25_000]) == pytest.approx([1000 + 2000 + 1500])


def test_a_bracket_that_never_has_a_rate_is_a_warning(reading):
    text = """brackets:
- {threshold: {2020-01-01: 0}, rate: {2020-01-01: 0.1}}
- {threshold: {2020-01-01: 5000}, rate: {2020-01-01: null}}
"""
    read = reading(text, "scale.yaml")
    assert read.schedule.tax([10_000]) == pytest.approx([1000])
    assert "bracket 2 has no rate at any date" in read.warnings[0]
