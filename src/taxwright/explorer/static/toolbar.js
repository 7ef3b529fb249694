// The bar at the top: the scenario, the state of the answer, pinning and downloads.

import { ask, explain, request } from "./api.js";
import { button, capitalized, h, withCode } from "./dom.js";
import { examplesOf } from "./gallery.js";
import { rerun } from "./runs.js";
import { isCurrent, render, show, state } from "./state.js";

// A quick run is over before its progress could be read.
const QUIET_MS = 400;
const DOWNLOADS = [
  [
    "scenario",
    "Scenario (TOML)",
    "`taxwright run` turns it into these numbers on this computer. Save it beside any file that you dropped in.",
  ],
  [
    "study",
    "Scenario with its data (zip)",
    "Unpack it on any computer, and `taxwright run scenario.toml` gives these numbers.",
  ],
  ["result", "Whole result (zip)", "The report, every table, a workbook, and figures for print."],
];

export function toolbar() {
  const home = h(
    "a",
    { class: "brand", href: "#examples", "aria-label": "Taxwright: all examples" },
    h("img", { src: "icon.svg", alt: "" }),
    h("span", null, "Taxwright"),
  );
  if (!state.scenario) return h("header", null, home);
  const pinned = state.pinned?.run === state.result?.run && state.pinned;
  const pinning = button("Pin", pin, {
    id: "pin",
    title: "Keep this result, to see the next ones against it",
    "aria-disabled": !isCurrent() || Boolean(pinned),
  });
  return h("header", null, home, chooser(), status(), pinning, downloads());
}

function chooser() {
  const { own, models } = state.index;
  const option = ({ name, description }) => h("option", { value: name, title: description }, name);
  const onchange = (event) => (location.hash = event.target.value);
  return h(
    "select",
    { "aria-label": "Scenario", value: state.scenario.name, onchange },
    own && h("option", { value: "own" }, own),
    models.map((model) =>
      h("optgroup", { label: capitalized(model) }, examplesOf(model).map(option)),
    ),
  );
}

export function phase() {
  if (isCurrent()) return "current";
  return state.error?.revision === state.revision ? "failed" : "working";
}

function status() {
  const waited = performance.now() - state.since;
  const progress = phase() === "working" && waited > QUIET_MS && state.progress;
  const words = {
    current: "Up to date",
    failed: "No answer",
    working: `${progress?.label ?? "Updating"}…`,
  };
  return h(
    "div",
    { class: `status ${phase()}` },
    h("span", { role: "status" }, words[phase()]),
    progress?.total > 1 &&
      h("progress", { max: progress.total, value: progress.done, "aria-label": "Progress" }),
    progress && waited > 2000 && h("time", null, `${Math.floor(waited / 1000)} s`),
  );
}

export function watchToolbar() {
  for (const type of ["pointerdown", "focusin"]) {
    document.addEventListener(
      type,
      (event) => state.menu && !event.target.closest(".menu") && show({ menu: false }),
    );
  }
  setInterval(
    () =>
      state.scenario &&
      phase() === "working" &&
      performance.now() - state.since > QUIET_MS &&
      render(),
    200,
  );
}

async function pin() {
  const { result, pinned } = state;
  if (!isCurrent() || pinned?.run === result.run) return;
  state.pinned = result;
  await alone(result, ask(`runs/${result.run}/pin`, { method: "POST" }));
}

export async function unpin() {
  state.pinned = null;
  if (isCurrent()) await alone(state.result, ask(`runs/${state.result.run}`));
  else rerun();
}

// Show a result again, with nothing laid over it.
async function alone(result, reply) {
  try {
    const plain = await reply;
    if (state.result === result) state.result = { ...result, ...plain };
  } catch (error) {
    Object.assign(state, { notice: explain(error), pinned: null });
  }
  render();
}

function downloads() {
  const open = state.menu && isCurrent();
  const item = ([kind, title, words]) =>
    button([h("strong", null, title), h("span", null, withCode(words))], () => download(kind));
  return h(
    "div",
    { class: "menu", onkeydown: (event) => event.key === "Escape" && closeMenu() },
    button("Download", () => show({ menu: !open && isCurrent() }), {
      id: "download",
      class: "primary",
      "aria-expanded": open,
      "aria-disabled": !isCurrent(),
    }),
    open && h("div", { class: "items" }, DOWNLOADS.map(item)),
  );
}

function closeMenu() {
  document.getElementById("download").focus();
  show({ menu: false });
}

async function download(kind) {
  closeMenu();
  show({ notice: { busy: "Preparing the download…" } });
  try {
    const response = await request(`runs/${state.result.run}/downloads/${kind}`);
    const [, plain, encoded] = response.headers
      .get("content-disposition")
      .match(/filename(?:="(.*)"|\*=utf-8''(.*))/);
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), {
      href,
      download: plain ?? decodeURIComponent(encoded),
    }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    show({ notice: null });
  } catch (error) {
    show({ notice: explain(error) });
  }
}
