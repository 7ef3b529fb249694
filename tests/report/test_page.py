import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import taxwright
from taxwright.core.formatting import in_currency, money, number, one_part_in, percent, total

pytestmark = pytest.mark.usefixtures("toy_model")

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
AWKWARD = r"<img src=x><b>$\frac{$ &amp; {{ 7*7 }} 税"

# The report forbids scripts, so a page around it looks in.
PROBE = """<iframe id=report src="out/report.html" width=1000></iframe><pre id=seen></pre>
<script>report.onload = () => { const page = report.contentDocument;
  seen.textContent = JSON.stringify({
    opening: page.querySelector("h1 + section p").innerText,
    drawn: [...page.images].map(image => image.naturalWidth > 0),
    outside: [...page.querySelectorAll("[src], [href]")]
      .map(e => e.getAttribute("src") ?? e.getAttribute("href")).filter(a => !/^(data:|#)/.test(a)),
    overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    cell: page.querySelector("#tables td").innerText }) }</script>"""


def awkward_result():
    people = pd.DataFrame({"name": [AWKWARD, "b\x01"], "income": [100, 300]})
    return taxwright.run({"model": "toy", "households": people})


@pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="Chromium is not installed")
def test_the_report_opens_offline_in_chromium_and_text_stays_text(tmp_path):
    awkward_result().save("out")
    Path("probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    command = [BROWSER, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', dom)[1]))
    assert seen == {
        "opening": f"The first household is {AWKWARD}.",
        "drawn": [True],
        "outside": [],
        "overflow": False,
        "cell": AWKWARD,
    }


def test_names_in_figures_are_not_parsed_as_formulas():
    figure = awkward_result().figures["everything"]
    texts = [*figure.legends[0].get_texts(), *figure.axes[1].get_xticklabels()]
    assert texts[0].get_text() == AWKWARD
    assert not any(text.get_parse_math() for text in texts)


@pytest.mark.parametrize(
    ("value", "text"),
    [(4994.309, "4,994"), (120723.4, "120,723"), (0.0172701, "0.01727"), (-2.5, "-2.5")],
)
def test_numbers_keep_their_digits_in_any_unit(value, text):
    assert number(value) == text
    assert percent(-1e-9) == "0.0%"


def test_tiny_numbers_are_written_as_in_print():
    texts = [number(value).replace("\N{NO-BREAK SPACE}", " ") for value in (8.58e-6, -3e-12, 1e-9)]
    assert texts == ["8.58 × 10⁻⁶", "-3 × 10⁻¹²", "10⁻⁹"]
    assert [one_part_in(error) for error in (0, 3e-10, 2e-8)] == [
        "1 part in a trillion",
        "1 part in a billion",
        "1 part in 10 million",
    ]


def test_money_is_in_whole_units_or_hundredths():
    with in_currency("£"):
        texts = [money(amount) for amount in (-2806.4, 123.44, 12.5, 1.234, 15, 0.01727)]
        assert texts == ["-£2,806", "£123", "£12.50", "£1.23", "£15", "£0.01727"]
        assert money(2.5e9, 3, total) == "£2.5 billion"
    assert money(12.5) == "12.5"


def test_keys_and_powers_are_marked_up_and_nothing_else_is():
    notes = ["Set `faults.residual`, not `<b>`."]
    scenario = {"model": "toy", "households": "study/people.csv", "notes": notes}
    taxwright.run(scenario, {"faults.residual": 3e-12}).save("out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "Set <code>faults.residual</code>, not `&lt;b&gt;`." in page
    assert "3\xa0×\xa010<sup>−12</sup>" in page
