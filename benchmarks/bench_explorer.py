"""From a moved slider to the new chart on the screen, in Chromium, and memory over many changes."""

import re
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import psutil
from harness import Measurement, best_seconds
from playwright.sync_api import Page, sync_playwright

import taxwright

# Each example's slider, and the most seconds that a change may take.
CASES = {
    "capital-reform": ("New capital tax", 0.3),
    "income-mirrlees": ("Elasticities", 0.3),
    "reform-earnings-credit": ("Compensated elasticity", 0.3),
    "reform-us": ("New law, bracket 7: rate", 0.3),
    "sales-us": ("Inequality aversion", 1.5),
    "sales-uk-vat": ("Inequality aversion", 1.5),
    "income-us": ("Current flat rate", 1.5),
    "brackets-us": ("Inequality aversion", 1.5),
}
MEMORY_CASE = ("reform-1975", "New law, bracket 1: rate")
WARMING, CHANGES = 50, 500

# Moves a slider one step, waits until the answer is painted, and gives the seconds.
MOVE = """async (slider) => {
  const results = document.querySelector(".results");
  const start = performance.now();
  slider.stepUp();
  slider.dispatchEvent(new Event("input"));
  await new Promise((done) => {
    const check = () => results.matches(".working") || done(watcher.disconnect());
    const watcher = new MutationObserver(check);
    watcher.observe(results, { attributes: true });
  });
  if (!results.matches(".current")) throw new Error(results.innerText);
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return (performance.now() - start) / 1000;
}"""


@contextmanager
def explorer() -> Iterator[tuple[Page, str, psutil.Process]]:
    command = [sys.executable, "-m", "taxwright", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            with sync_playwright() as playwright:
                path = shutil.which("chromium") or shutil.which("chromium-browser")
                browser = playwright.chromium.launch(executable_path=path)
                page = browser.new_page(viewport={"width": 1440, "height": 900})
                yield page, address, psutil.Process(server.pid)
        finally:
            server.terminate()


def open_example(page: Page, address: str, name: str) -> None:
    page.goto(f"{address}#examples")
    page.click(f".gallery a[href='#{name}']")
    page.wait_for_selector(".results.current", timeout=600_000)


def change_seconds(page: Page, label: str, count: int) -> float:
    """Each change is to a value not yet tried. The first is left out."""
    slider = page.get_by_label(f"{label}, slider", exact=True).first
    return statistics.median([slider.evaluate(MOVE) for _ in range(count + 1)][1:])


def megabytes(page: Page, server: psutil.Process) -> tuple[float, float]:
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    heap = session.send("Runtime.getHeapUsage")
    held = heap["usedSize"] + heap.get("embedderHeapUsedSize", 0)
    return server.memory_info().rss / 1e6, held / 1e6


def memory(page: Page, server: psutil.Process, label: str) -> Iterator[Measurement]:
    slider, sizes = page.get_by_label(f"{label}, slider", exact=True), []
    slider.evaluate("(slider) => (slider.step = 0.0005)")  # so that no value comes twice
    for count in (WARMING, CHANGES):
        for _ in range(count):
            slider.evaluate(MOVE)
        sizes.append(megabytes(page, server))
    for name, before, after in zip(("server", "page"), *sizes, strict=True):
        yield Measurement(
            f"memory of the {name} after {CHANGES} more changes",
            after,
            "MB",
            at_most=1.05 * before + 2,
            baseline=before,
            baseline_name=f"after {WARMING}",
        )


def measure() -> Iterator[Measurement]:
    with explorer() as (page, address, server):
        open_example(page, address, MEMORY_CASE[0])
        yield from memory(page, server, MEMORY_CASE[1])
        for name, (label, target) in CASES.items():
            open_example(page, address, name)
            yield Measurement(
                f"{name}, from a moved slider to the new chart",
                change_seconds(page, label, 9 if target < 1 else 3),
                "s",
                at_most=target,
                baseline=best_seconds(lambda name=name: taxwright.run(name), 2),
                baseline_name="taxwright.run alone",
            )
