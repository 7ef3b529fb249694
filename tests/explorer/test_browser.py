"""The page in Chromium, used as an analyst would use it."""

import base64
import io
import json
import os
import shutil
import tomllib
import zipfile

import pandas as pd
import pytest
from explorer.served import AWKWARD
from playwright.sync_api import expect, sync_playwright

import taxwright
from taxwright.explorer.views import describe_error
from taxwright.studies import open_scenario

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
PATIENCE = 300_000  # milliseconds, since a first run compiles

pytestmark = [
    pytest.mark.xdist_group("explorer"),
    pytest.mark.skipif(
        not BROWSER and not os.environ.get("CI"), reason="Chromium is not installed"
    ),
]

DROP = """([name, encoded]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(encoded), (c) => c.charCodeAt(0))], name));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.querySelector("main").dispatchEvent(event);
}"""
UNLABELED = """() => [...document.querySelectorAll("input:not([hidden]), select, textarea, button")]
  .filter((e) => !e.ariaLabel && !e.labels.length)
  .filter((e) => !(e.matches("button") && /\\w/.test(e.textContent)))
  .map((e) => e.outerHTML)"""


@pytest.fixture(scope="module")
def tab(served):
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=BROWSER, args=[offline])
        tab = browser.new_page()
        tab.set_default_timeout(30_000)
        expect.set_options(timeout=30_000)
        tab.faults = []
        tab.on("console", lambda message: tab.faults.append(message.text))
        tab.on("pageerror", lambda error: tab.faults.append(error.stack))
        own = (served.address, "data:", "blob:")
        tab.on("request", lambda asked: asked.url.startswith(own) or tab.faults.append(asked.url))
        tab.goto(f"{served.address}#examples")
        yield tab
        browser.close()


@pytest.fixture
def page(tab):
    """The examples. Nothing may reach the console, or ask for another address."""
    tab.faults.clear()
    tab.set_viewport_size({"width": 1300, "height": 900})
    tab.get_by_role("link", name="all examples").click()
    tab.wait_for_selector(".gallery")
    yield tab
    assert tab.faults == []


def opened(page, name):
    page.locator(f".gallery a[href='#{name}']").click()
    return findings(page)


def findings(page):
    page.wait_for_selector(".results.current", timeout=PATIENCE)
    return page.locator(".findings > p").all_text_contents()


def findings_of(scenario, overrides=None):
    return [
        text.replace("`", "") for text in taxwright.run(scenario, overrides).summary["findings"][:3]
    ]


def downloaded(page, item):
    page.get_by_role("button", name="Download").click()
    with page.expect_download() as waiting:
        page.get_by_role("button", name=item).click()
    return waiting.value


def drawn(page, chart):
    plot = page.locator(f"figure[data-name={chart}] .plot").first
    plot.scroll_into_view_if_needed()
    expect(plot).to_be_visible()
    return plot.evaluate("(plot) => plot.data.map((trace) => trace.y)")


def test_a_slider_moves_the_findings_and_charts_and_no_other_key(page, tmp_path):
    assert opened(page, "capital-reform") == findings_of("capital-reform")
    before = drawn(page, "transition")
    page.get_by_label("New capital tax, slider").press("ArrowRight")
    assert findings(page) == findings_of("capital-reform", {"reform.capital": 0.305})
    assert drawn(page, "transition") != before

    downloaded(page, "Scenario (TOML)").save_as(tmp_path / "scenario.toml")
    expected = open_scenario("capital-reform", {"reform.capital": 0.305}).keys
    assert tomllib.loads((tmp_path / "scenario.toml").read_text()) == expected


def test_quick_changes_end_on_the_last_ones_answer(page):
    opened(page, "capital-reform")
    page.get_by_label("New capital tax, slider").evaluate(
        """async (slider) => {
          for (const [value, pause] of [[0.1, 0], [0.2, 20], [0.5, 250], [0.15, 0], [0.35, 0]]) {
            slider.value = value;
            slider.dispatchEvent(new Event("input"));
            if (document.querySelector(".results.current")) throw new Error("shown as current");
            await new Promise((resolve) => setTimeout(resolve, pause));
          }
        }"""
    )
    assert findings(page) == findings_of("capital-reform", {"reform.capital": 0.35})


def test_a_bad_value_is_explained_beside_its_control(page):
    first = opened(page, "capital-reform")
    box = page.get_by_label("Risk aversion", exact=True)
    for bad, words in (("three", "does not fit"), ("-1", "-1")):
        box.clear()
        box.press_sequentially(bad)
        box.press("Enter")
        expect(page.locator(".field", has=box).locator(".problem")).to_contain_text(words)
        expect(box).to_have_attribute("aria-invalid", "true")
        expect(page.get_by_role("status")).to_have_text("No answer")
        expect(page.get_by_role("button", name="Download")).to_be_disabled()
        expect(page.locator(".headlines")).to_have_css("opacity", "0.3")
    page.get_by_role("button", name="Reset Risk aversion").click()
    assert findings(page) == first
    expect(box).to_have_value("3")
    expect(page.locator(".problem")).to_have_count(0)


def test_what_is_typed_becomes_the_value_that_was_meant(page):
    cases = [
        ("24.8", ["rate"], 0.248),
        ("12,5 %", ["rate"], 0.125),
        ("12,500", ["number"], 12_500),
        ("1,5", ["number"], "1,5"),
        ("5,000, 10,000", ["list", "number"], [5_000, 10_000]),
        ("0,100,200", ["list", "number"], [0, 100, 200]),
        ("2, 4", [], [2, 4]),
        ("1 = single, 2 = joint", [], {"1": "single", "2": "joint"}),
        (">= 18", [], ">= 18"),
        ("[[0, 0.5], [50, 0.8]]", ["list", "number"], [[0, 0.5], [50, 0.8]]),
    ]
    read_twice = """async (cases) => {
      const { OPEN, parsed, written } = await import("./controls/values.js");
      return cases.map(([text, forms]) => {
        const key = { ...OPEN, forms };
        return [parsed(text, key), parsed(written(parsed(text, key), key), key)];
      });
    }"""
    assert page.evaluate(read_twice, cases) == [[value, value] for *_, value in cases]


def test_the_next_result_is_shown_against_a_pinned_one(page):
    opened(page, "capital-reform")
    value, before = page.locator(".value").first.inner_text(), drawn(page, "transition")
    page.get_by_role("button", name="Pin", exact=True).click()
    page.get_by_label("New capital tax", exact=True).fill("20")
    findings(page)
    expect(page.locator(".pinned")).to_contain_text("New capital tax: 30% → 20%")
    expect(page.locator(".compared").first).to_contain_text(f"pinned: {value}")
    both = drawn(page, "transition")
    assert both[: len(before)] == before
    page.get_by_role("button", name="Unpin").click()
    expect(page.locator(".legend").first).not_to_contain_text("pinned")
    assert drawn(page, "transition") == both[len(before) :]


def test_brackets_from_a_bundled_schedule_are_edited_by_group(page, tmp_path):
    opened(page, "reform-us")
    page.get_by_label("New law: group").select_option("joint")
    page.get_by_label("New law, bracket 7: rate", exact=True).fill("45")
    start = page.get_by_label("New law, bracket 2: from")
    start.fill("900,000")
    expect(page.locator(".brackets .problem")).to_contain_text("does not exceed the 900,000")
    start.fill("25,000")
    law = tomllib.loads((taxwright.examples.FOLDER / "schedules" / "us-2018.toml").read_text())
    for group in law["groups"].values():
        group["rates"][6] = 0.45
    law["groups"]["joint"]["thresholds"][1] = 25_000
    shown = findings(page)
    assert shown == findings_of("reform-us", {"new": law})

    downloaded(page, "Scenario (TOML)").save_as(tmp_path / "scenario.toml")
    assert findings_of(tmp_path / "scenario.toml") == shown


def test_a_spreadsheet_is_dropped_in_and_its_columns_are_mapped(page, tmp_path):
    opened(page, "reform-us")
    people = pd.DataFrame(
        {"Pay": [20_000, 50_000, 140_000], "Status": "single", "Counts for": [3, 2, 1]}
    )
    people.to_excel(workbook := io.BytesIO(), index=False)
    page.evaluate(DROP, ["survey.xlsx", base64.b64encode(workbook.getvalue()).decode()])
    page.wait_for_selector(".results.failed")
    expect(page.get_by_label("Households", exact=True)).to_have_value("survey.xlsx")
    columns = {"earnings": "Pay", "group": "Status", "weight": "Counts for"}
    for name, header in columns.items():
        page.get_by_label(f"Column for {name}", exact=True).select_option(header)
    findings(page)
    row = page.locator("tr", has=page.get_by_label("Column for earnings")).locator("td")
    assert row.all_inner_texts()[2:] == ["50,000", "20,000", "140,000", "0"]
    expect(page.locator(".data .warnings")).to_contain_text("no other_income column")
    expect(page.locator(".data")).to_contain_text("Read 3 rows")

    page.get_by_role("tab", name="Findings").click()
    shown = findings(page)
    assert shown == findings_of("reform-us", {"households": {"file": people, "columns": columns}})
    with zipfile.ZipFile(downloaded(page, "Scenario with its data").path()) as archive:
        archive.extractall(tmp_path)
    assert findings_of(tmp_path / "scenario.toml") == shown


def test_a_file_that_is_dropped_on_the_examples_waits_for_one(page):
    page.evaluate(DROP, ["mine.csv", base64.b64encode(b"name,income\nmine,10\n").decode()])
    expect(page.get_by_role("alert")).to_contain_text("Choose the example")
    page.locator(".gallery a[href='#own']").click()
    expect(page.locator(".data")).to_contain_text("mine.csv")
    page.get_by_role("tab", name="Findings").click()
    assert findings(page)[0] == "The first household is mine."


def test_the_keyboard_alone_changes_a_value_and_downloads_it(page):
    opened(page, "own")
    page.get_by_role("button", name="Reset all").focus()
    for key in ("Tab", "Tab", "4", "0", "Tab"):
        page.keyboard.press(key)
    expect(page.get_by_label("Households", exact=True)).to_be_focused()
    findings(page)
    page.get_by_role("button", name="Download").press("Enter")
    page.keyboard.press("Tab")
    with page.expect_download() as waiting:
        page.keyboard.press("Enter")
    assert tomllib.loads(waiting.value.path().read_text())["rate"] == 0.4


def test_a_long_run_shows_progress_and_gives_way(page):
    opened(page, "own")
    page.get_by_text("More settings").click()
    page.get_by_label("Minutes", exact=True).fill("60")
    expect(page.get_by_role("status")).to_have_text("Taking its time…")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("tabpanel")).to_have_css("opacity", "0.4")
    page.get_by_label("Minutes", exact=True).fill("0")
    expect(page.get_by_role("status")).to_have_text("Up to date")


def test_controls_suit_the_scenario_and_checks_give_their_outcome(page):
    opened(page, "own")
    page.get_by_text("More settings").click()
    expect(page.get_by_label("Rate, slider")).to_have_attribute("max", "1")
    page.get_by_label("Currency", exact=True).fill("£")
    expect(page.get_by_label("Rate, slider")).to_have_attribute("max", "0.5")
    expect(page.get_by_label("Function", exact=True)).to_have_count(0)
    page.get_by_role("tab", name="Checks").click()
    expect(page.locator("td .badge")).to_have_text("passed")


def test_only_a_run_without_a_solution_is_headed_so(page):
    opened(page, "own")
    page.get_by_text("More settings").click()
    page.locator("summary", has_text="Faults").click()
    page.get_by_label("Residual", exact=True).fill("1")
    expect(page.locator(".failure strong")).to_have_text("No solution.")

    # The server would print a traceback, which its fixture does not allow.
    fault = json.dumps({"error": describe_error(KeyError("unforeseen"))}) + "\n"
    page.route("**/api/runs", lambda route: route.fulfill(body=fault), times=1)
    page.get_by_label("Rate, slider").press("ArrowRight")
    expect(page.locator(".failure")).to_contain_text("Internal error. KeyError: 'unforeseen'.")
    expect(page.locator(".problem, [aria-invalid]")).to_have_count(0)


def test_a_sign_stays_with_its_amount_and_ticks_have_equal_decimals(page):
    lines = """async (text) => {
      const { patch, withCode } = await import("./dom.js");
      const line = document.body.appendChild(document.createElement("div"));
      Object.assign(line.style, { width: "1px", lineHeight: "20px" });
      patch(line, withCode(text).flat(Infinity).filter(Boolean));
      const count = Math.round(line.offsetHeight / 20);
      line.remove();
      return count;
    }"""
    assert page.evaluate(lines, "from -$2,806 to -£5") == 4
    ticks = """async () => (await import("./charts/axes.js"))
      .numberAxis({ format: "percent", limits: [0.018, 0.022] }, [], () => 2).ticktext"""
    assert page.evaluate(ticks) == ["1.8%", "2.0%", "2.2%"]


def test_a_chart_that_was_out_of_sight_at_another_width_is_shown_again(page):
    opened(page, "own")
    plot = page.locator(".plot").last
    expect(plot.locator("image")).to_have_count(1)
    page.evaluate(
        """async () => {
          const figures = document.querySelector(".figures");
          figures.style.cssText = "width: 300px; margin-top: 2000px";
          while (!figures.querySelector("[data-waiting]")) await new Promise(requestAnimationFrame);
          figures.style.cssText = "";
        }"""
    )
    expect(page.locator("[data-waiting]")).to_have_count(0)
    expect(plot).to_be_visible()


@pytest.mark.slow
def test_a_calculators_parameter_is_followed_to_its_answer(page):
    opened(page, "reform-openfisca")
    page.get_by_role("button", name="Pin", exact=True).click()
    page.get_by_label("benefits.basic_income", exact=True).fill("700")
    findings(page)
    expect(page.locator(".pinned")).to_contain_text("New law: benefits.basic_income 650 → 700")
    expect(page.locator(".compared strong").first).to_contain_text("−")


def test_every_kind_of_layer_is_drawn_and_text_stays_text(page):
    assert opened(page, "own")[0] == f"The first household is {AWKWARD}."
    expect(page.get_by_label("Rate", exact=True)).to_have_value("24.8")
    assert page.locator(".legend li").all_inner_texts() == [
        *(AWKWARD, "households", "mean", "poor", "tax", "sum")
    ]
    curves, bars, contours, matrix = (page.locator(".plot").nth(index) for index in range(4))
    expect(curves.locator(".js-line, .point, .js-fill")).to_have_count(5)
    expect(contours.locator(".js-fill")).to_have_count(10)
    expect(contours.locator(".annotation").first).to_contain_text("%")
    expect(matrix.locator("image")).to_have_count(1)
    assert "".join(bars.locator(".xtick").first.text_content().split()) == "".join(AWKWARD.split())
    bars.locator(".point").first.hover(force=True)
    expect(bars.locator(".hovertext")).to_have_text(f"taxHousehold: {AWKWARD}Tax (dollars): 24.8")
    page.get_by_role("tab", name="Findings").press("ArrowRight")
    expect(page.locator(".tables td").first).to_have_text(AWKWARD)
    assert page.locator("main b, main a").count() == 0


def test_every_control_has_a_label_and_a_narrow_window_holds_the_page(page):
    opened(page, "reform-us")
    page.set_viewport_size({"width": 380, "height": 740})
    page.evaluate(
        """() => { for (let fold; fold = document.querySelector("details:not([open]) summary"); )
             fold.click(); }"""
    )
    assert page.locator("input").count() > 60
    assert page.evaluate(UNLABELED) == []
    expect(page.locator(".plot .main-svg").first).not_to_have_attribute("width", "0")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
