// Opens the scenario that the address names, and puts the page together.

import { ask, explain } from "./api.js";
import { drawCharts } from "./charts/drawing.js";
import { findLeading } from "./controls/leading.js";
import { settings } from "./controls/settings.js";
import { button, h, patch } from "./dom.js";
import { gallery } from "./gallery.js";
import { message, startClaims } from "./problems.js";
import { results } from "./results/results.js";
import { rerun, stop } from "./runs.js";
import { begin, drawWith, show, state } from "./state.js";
import { toolbar, watchToolbar } from "./toolbar.js";
import { droppedFile, offer, watchDrops } from "./uploads.js";

function notice() {
  if (!state.notice) return null;
  if (state.notice.busy)
    return h("div", { class: "notice", role: "status" }, h("p", null, state.notice.busy));
  const close = button("Close", () => show({ notice: null }));
  return h(
    "div",
    { class: "notice failed", role: "alert" },
    h("p", null, message(state.notice)),
    close,
  );
}

function draw() {
  startClaims();
  const body = state.scenario
    ? h("div", { class: "study", key: state.scenario.name }, settings(), results())
    : gallery();
  const notices = h("div", { class: "notices" }, droppedFile(), notice());
  patch(document.getElementById("page"), [toolbar(), notices, body]);
  document.title = `${state.result?.title ?? "Explorer"} · Taxwright`;
  drawCharts();
}

async function open() {
  const { hash } = location;
  const name = hash.slice(1) || state.index.start || "examples";
  try {
    if (name !== "examples") show({ notice: { busy: "Opening…" } });
    const scenario = name === "examples" ? null : await ask(`scenarios/${name}`);
    if (location.hash !== hash) return;
    stop();
    begin(scenario);
    if (scenario) {
      findLeading();
      rerun();
    }
    show({ notice: null });
    if (scenario && state.dropped) offer(state.dropped);
    scrollTo(0, 0);
  } catch (error) {
    show({ notice: explain(error) });
  }
}

state.index = await ask("index");
begin(null);
drawWith(draw);
watchDrops();
watchToolbar();
addEventListener("hashchange", open);
open();
