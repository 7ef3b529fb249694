// Panels are drawn at once where they can be seen, and the others when the page is idle.

import { LETTER, categoryAxis, numberAxis, rowAxis } from "./axes.js";
import { TRACES, contourNumbers, extent } from "./layers.js";
import { INK } from "./style.js";

const IDLE_MS = 700;
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, typesetMath: false };

const plots = new Set();
let idle = null;

// Scrolling and resizing may bring a panel into view, or change its size.
const watchers = [
  new IntersectionObserver(drawVisible),
  new ResizeObserver(() => requestAnimationFrame(drawVisible)),
];

export function drawCharts() {
  for (const plot of plots) {
    if (plot.isConnected) continue;
    watchers.forEach((watcher) => watcher.unobserve(plot));
    plots.delete(plot);
    Plotly.purge(plot);
  }
  for (const plot of document.querySelectorAll(".plot")) {
    if (!plots.has(plot)) watchers.forEach((watcher) => watcher.observe(plot));
    plots.add(plot);
  }
  if ([...plots].some((plot) => plot.shown?.drawn !== plot.drawn)) drawVisible();
}

function outdated() {
  const measured = [...plots].map((plot) => ({ plot, box: plot.getBoundingClientRect() }));
  return measured.filter(
    ({ plot: { shown, drawn }, box }) =>
      box.width &&
      (shown?.drawn !== drawn || shown.width !== box.width || shown.height !== box.height),
  );
}

function drawVisible() {
  const waiting = outdated();
  for (const { plot, box } of waiting) {
    if (box.top <= innerHeight && box.bottom >= 0) draw(plot, box);
    else {
      plot.toggleAttribute("data-waiting", true);
      plot.shown = null; // It is hidden, and must be drawn even if its old size comes back.
    }
  }
  clearTimeout(idle);
  if (waiting.length) idle = setTimeout(drawNext, IDLE_MS);
}

function drawNext() {
  const [next] = outdated();
  if (!next) return;
  draw(next.plot, next.box);
  idle = setTimeout(drawNext, 30);
}

addEventListener("beforeprint", () => outdated().forEach(({ plot, box }) => draw(plot, box)));

function draw(plot, { width, height }) {
  const { panel, look } = plot.drawn;
  const layout = layoutOf(panel, width, height);
  const ends = ({ range, type }) => range.map((end) => (type === "log" ? 10 ** end : end));
  const ranges = { x: ends(layout.xaxis), y: ends(layout.yaxis) };
  const hasBars = panel.layers.some(({ kind }) => kind === "bars");
  const zero = hasBars ? [{ kind: "rule", axis: "y", value: 0 }] : [];
  const layers = [...panel.layers.toSorted((a, b) => behind(b) - behind(a)), ...zero];
  const traces = layers.flatMap((layer) => TRACES[layer.kind](layer, look(layer), panel, ranges));
  Plotly.react(
    plot,
    traces,
    { ...layout, annotations: contourNumbers(panel.layers, look, layout) },
    CONFIG,
  );
  plot.shown = { drawn: plot.drawn, width, height };
  plot.removeAttribute("data-waiting");
}

// Areas lie under clouds of points, and a pinned line under the one that it is set against.
function behind({ kind, label, filled, faint }) {
  if (filled || kind === "span") return 3;
  return faint ? 2 : Number(kind === "line" && label.endsWith("pinned"));
}

function layoutOf(panel, width, height) {
  const values = extent(panel);
  const matrix = panel.layers.find(({ kind }) => kind === "heatmap");
  const names = matrix?.columns ?? panel.layers.find(({ kind }) => kind === "bars")?.categories;
  const tight = panel.layers.some(({ kind }) => kind === "contours");
  const yaxis = matrix
    ? rowAxis(matrix.rows, height - 60)
    : numberAxis(panel.y, values.y, () => Math.round(height / 32), tight);
  const letters = matrix
    ? matrix.rows.map((name) => Math.min(name.length, 22))
    : yaxis.ticktext.map((text) => text.length);
  const left = 14 + (LETTER + 0.4) * Math.max(2, ...letters);
  const room = (longest) => Math.floor((width - left) / Math.max(LETTER * longest + 16, 48));
  const across = names?.length
    ? categoryAxis(names, width - left - 8)
    : { axis: numberAxis(panel.x, values.x, room, tight), depth: 24, overhang: 0 };
  const right = names
    ? 8
    : Math.max(10, (LETTER * (across.axis.ticktext.at(-1)?.length ?? 0)) / 2 + 2);
  return {
    width,
    height,
    xaxis: across.axis,
    yaxis,
    margin: {
      l: Math.max(left, across.overhang),
      r: right,
      t: 8,
      b: across.depth,
      autoexpand: false,
    },
    font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: INK },
    barmode: panel.stacked ? "relative" : "group",
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverdistance: 40,
    hoverlabel: {
      bgcolor: "#fff",
      bordercolor: "#8a949e",
      align: "left",
      font: { color: "#1d2329", size: 12 },
    },
  };
}
