// Colors, marks and numbers, as in the printed figures.

import { state } from "../state.js";

export const INK = "#444444";
export const GRAY = "#777777";
const DASHES = ["solid", "dot", "dashdot", "dash"];
const MARKERS = [
  "circle",
  "square",
  "diamond",
  "triangle-up",
  "triangle-down",
  "triangle-left",
  "triangle-right",
  "cross",
];
const SEQUENTIAL = [
  "#440154",
  "#46327e",
  "#365c8d",
  "#277f8e",
  "#1fa187",
  "#4ac16d",
  "#a0da39",
  "#fde725",
];
const DIVERGING = [
  "#67001f",
  "#b2182b",
  "#d6604d",
  "#f4a582",
  "#fddbc7",
  "#f7f7f7",
  "#d1e5f0",
  "#92c5de",
  "#4393c3",
  "#2166ac",
  "#053061",
];
export const BLUES = ["#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b"];

// Layers with the same label share a color throughout a chart.
export function looks(chart) {
  const { palette } = state.index;
  const slots = new Map();
  const found = new Map();
  for (const panel of chart.panels) {
    const barsFirst = panel.layers.toSorted((a, b) => (b.kind === "bars") - (a.kind === "bars"));
    for (const layer of barsFirst.filter((each) => "color" in each)) {
      if (layer.color === null && layer.label && !slots.has(layer.label))
        slots.set(layer.label, slots.size);
      const slot = layer.color ?? slots.get(layer.label) ?? 0;
      const place = Math.max(slot, 0);
      found.set(layer, {
        color: slot < 0 ? GRAY : palette[slot % palette.length],
        dash: layer.dashed ? "dash" : DASHES[Math.floor(place / palette.length) % DASHES.length],
        symbol: layer.faint ? "circle" : MARKERS[place % MARKERS.length],
      });
    }
  }
  return (layer) => found.get(layer) ?? { color: palette[0] };
}

export function bandColors({ levels, centre }) {
  const [low, high] = [levels[0], levels.at(-1)];
  const reach = Math.max(Math.abs(low - centre), Math.abs(high - centre));
  return levels.slice(1).map((level, index) => {
    const middle = (level + levels[index]) / 2;
    return centre === null
      ? blend(SEQUENTIAL, (middle - low) / (high - low))
      : blend(DIVERGING, 0.5 + (middle - centre) / (2 * reach));
  });
}

export function blend(colors, share) {
  const place = share * (colors.length - 1);
  const index = Math.min(Math.floor(place), colors.length - 2);
  const channel = (color, at) => parseInt(color.slice(at, at + 2), 16);
  const mixed = [1, 3, 5].map(
    (at) =>
      channel(colors[index], at) * (1 - place + index) +
      channel(colors[index + 1], at) * (place - index),
  );
  return `rgb(${mixed.map(Math.round)})`;
}

const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });

export function numberText(value, format) {
  if (format === "year") return value.toFixed(0);
  const shown = (format === "percent" ? 100 : 1) * value || 0;
  const text =
    shown && Math.abs(shown) < 1e-4
      ? Number(shown.toPrecision(3)).toExponential()
      : digits.format(shown);
  return text.replaceAll("-", "−") + (format === "percent" ? "%" : "");
}

export const HOVER_FORMATS = { number: ",.5~r", percent: ",.4~p", year: "d" };

// Plotly reads tags, entities and %{...} in any text. It shows these as the characters themselves.
export const literal = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
export const short = (text, most) => (text.length <= most ? text : `${text.slice(0, most - 1)}…`);
