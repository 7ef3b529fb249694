// A chart's frame. Titles, axis labels, scales and the legend are the page's own text, which wraps.

import { h, withCode } from "../dom.js";
import { heatRange } from "./axes.js";
import { BLUES, GRAY, INK, bandColors, blend, looks, numberText } from "./style.js";

const described = new WeakMap();

// Charts of one panel stand in pairs, and an odd one takes the whole width.
export function figures(charts) {
  const singles = charts.filter(({ panels }) => panels.length === 1);
  const odd =
    singles.length % 2 === 1 &&
    (charts[0] === singles[0] && charts[1] !== singles[1] ? singles[0] : singles.at(-1));
  if (!described.has(charts))
    described.set(
      charts,
      charts.map((chart) => figure(chart, chart === odd)),
    );
  return described.get(charts);
}

function figure(chart, alone) {
  const look = looks(chart);
  const count = chart.panels.length;
  return h(
    "figure",
    {
      class: `card ${count === 1 ? `single ${alone ? "alone" : ""}` : count % 3 ? "pairs" : "triples"}`,
      key: chart.name,
      "data-name": chart.name,
    },
    h("h2", null, chart.title),
    legend(chart, look),
    h(
      "div",
      { class: "panels" },
      chart.panels.map((panel) => frame(panel, look, chart.title)),
    ),
    chart.caption && h("figcaption", { class: "caption" }, withCode(chart.caption)),
  );
}

function frame(panel, look, title) {
  const label = `${panel.title || title}: ${panel.y.label} against ${panel.x.label}`;
  return h(
    "div",
    { class: "panel" },
    h(
      "div",
      null,
      panel.title && h("h3", null, panel.title),
      h("p", { class: "y-label" }, panel.y.label),
    ),
    h("div", { class: "plot", role: "img", "aria-label": label, drawn: { panel, look } }),
    h("div", null, h("p", { class: "x-label" }, panel.x.label), panel.layers.map(scale)),
  );
}

function legend(chart, look) {
  const layers = chart.panels.flatMap((panel) => panel.layers);
  const entries = new Map();
  for (const layer of layers) {
    if (layer.label && !layer.filled && layer.kind !== "heatmap" && !entries.has(layer.label))
      entries.set(layer.label, layer);
  }
  const entry = ([label, layer]) => {
    const { color, dash = "solid", symbol = "" } = look(layer);
    const shade = { rule: INK, span: GRAY }[layer.kind] ?? color;
    return h(
      "li",
      null,
      h("span", {
        class: `mark ${layer.kind} ${dash} ${layer.kind === "points" ? symbol : ""}`,
        style: { "--color": shade },
      }),
      label,
    );
  };
  return entries.size > 0 && h("ul", { class: "legend" }, [...entries].map(entry));
}

function scale(layer) {
  let colors, low, high;
  if (layer.kind === "heatmap") {
    ({ zmin: low, zmax: high } = heatRange(layer));
    colors = Array.from({ length: 24 }, (_, index) => blend(BLUES, index / 23));
  } else if (layer.filled && layer.levels.length) {
    [low, high, colors] = [layer.levels[0], layer.levels.at(-1), bandColors(layer)];
  } else return null;
  const ticks = [0, 0.25, 0.5, 0.75, 1].map((share) =>
    Number((low + share * (high - low)).toPrecision(4)),
  );
  return h(
    "div",
    { class: "scale" },
    h(
      "div",
      { class: "colors" },
      colors.map((color) => h("span", { style: { background: color } })),
    ),
    h(
      "div",
      { class: "ticks" },
      ticks.map((tick) => h("span", null, numberText(tick, layer.format))),
    ),
    layer.label && h("p", { class: "x-label" }, layer.label),
  );
}
