// Each kind of layer, as Plotly's traces.

import { heatRange } from "./axes.js";
import { BLUES, GRAY, HOVER_FORMATS, INK, bandColors, literal, numberText } from "./style.js";

const value = (name, { label, format }) =>
  `${literal(label || "Value")}: %{${name}:${HOVER_FORMATS[format]}}`;
const hover = (label, ...lines) =>
  `${[literal(label), ...lines].filter(Boolean).join("<br>")}<extra></extra>`;
const pointHover = (layer, panel) => hover(layer.label, value("x", panel.x), value("y", panel.y));
const SILENT = { type: "scatter", mode: "lines", hoverinfo: "skip" };

// `ranges` holds each axis's two ends, in the units of the data.
export const TRACES = {
  line: (layer, { color, dash }, panel) => ({
    type: "scatter",
    x: layer.x,
    y: layer.y,
    mode: layer.x.length === 1 ? "markers" : "lines",
    line: {
      color,
      dash: dash === "dash" ? "6px,4px" : dash,
      width: 2,
      shape: layer.steps ? "hv" : "linear",
    },
    hovertemplate: pointHover(layer, panel),
  }),
  points: (layer, { color, symbol }, panel) => ({
    type: "scatter",
    x: layer.x,
    y: layer.y,
    mode: "markers",
    marker: layer.faint
      ? { color, size: 3.5, opacity: 0.4 }
      : { color, symbol, size: 9, line: { color: "#fff", width: 1 } },
    hovertemplate: pointHover(layer, panel),
  }),
  bars: (layer, { color }, panel) => ({
    type: "bar",
    x: layer.categories.map((_, index) => index),
    y: layer.y,
    customdata: layer.categories.map(literal),
    marker: { color },
    error_y: layer.errors
      ? { array: layer.errors, color: INK, thickness: 1, width: 0 }
      : { visible: false },
    hovertemplate: hover(
      layer.label,
      `${literal(panel.x.label)}${panel.x.label && ": "}%{customdata}`,
      value("y", panel.y),
    ),
  }),
  rule: ({ axis, value: at, label }, _, __, ranges) => ({
    ...SILENT,
    ...ranges,
    [axis]: [at, at],
    line: { color: INK, width: 1, dash: label ? "dot" : "solid" },
  }),
  span: ({ start, end }, _, __, { y: [low, high] }) => ({
    ...SILENT,
    x: [start, end, end, start],
    y: [low, low, high, high],
    mode: "none",
    fill: "toself",
    fillcolor: `${GRAY}2e`,
  }),
  heatmap: (layer, _, panel) => ({
    type: "heatmap",
    z: layer.z,
    customdata: layer.rows.map((row) =>
      layer.columns.map(
        (column) =>
          `${literal(`${panel.y.label}: ${row}`)}<br>${literal(`${panel.x.label}: ${column}`)}`,
      ),
    ),
    colorscale: BLUES.map((color, index) => [index / (BLUES.length - 1), color]),
    ...heatRange(layer),
    xgap: 1,
    ygap: 1,
    showscale: false,
    hoverongaps: false,
    hovertemplate: hover("", "%{customdata}", value("z", layer)),
  }),
  contours(layer, { color }, panel) {
    const colors = layer.filled && layer.levels.length ? bandColors(layer) : [];
    const look = (index) =>
      layer.filled
        ? { fill: "toself", fillcolor: colors[index], line: { color: colors[index], width: 0.5 } }
        : { line: { color, width: 1.3 } };
    const values = {
      type: "scatter",
      mode: "none",
      x: layer.x,
      y: layer.y,
      customdata: layer.z,
      hovertemplate: hover(
        "",
        value("customdata", layer),
        value("x", panel.x),
        value("y", panel.y),
      ),
    };
    return [
      ...layer.curves.map((curve, index) => ({ ...SILENT, ...curve, ...look(index) })),
      values,
    ];
  },
};

// Each level is written on its line, clear of the panel's edges and of the other numbers.
export function contourNumbers(layers, look, { xaxis, yaxis }) {
  const scaled = (axis, at) => (axis.type === "log" ? Math.log10(at) : at);
  const share = (axis, at) => (scaled(axis, at) - axis.range[0]) / (axis.range[1] - axis.range[0]);
  const numbers = [];
  for (const layer of layers.filter(({ kind, filled }) => kind === "contours" && !filled)) {
    layer.curves.forEach((curve, index) => {
      const spots = curve.x
        .map((x, at) => x !== null && { x: share(xaxis, x), y: share(yaxis, curve.y[at]) })
        .filter((spot) => spot && Math.abs(spot.x - 0.5) < 0.41 && Math.abs(spot.y - 0.5) < 0.45)
        .filter(({ x, y }) =>
          numbers.every((other) => Math.abs(other.x - x) > 0.15 || Math.abs(other.y - y) > 0.07),
        );
      const text = numberText(Number(layer.levels[index].toPrecision(4)), layer.format);
      const style = {
        xref: "paper",
        yref: "paper",
        xanchor: "center",
        yanchor: "middle",
        showarrow: false,
        bgcolor: "#fff",
        borderpad: 0,
      };
      if (spots.length)
        numbers.push({
          ...spots[spots.length >> 1],
          ...style,
          text,
          font: { size: 10.5, color: look(layer).color },
        });
    });
  }
  return numbers;
}

// The values that each axis must take in.
export function extent(panel) {
  const [x, y] = [[], []];
  const piles = [new Map(), new Map()];
  for (const layer of panel.layers) {
    if (layer.kind === "rule") ({ x, y })[layer.axis].push([layer.value]);
    else if (layer.kind === "span") x.push([layer.start, layer.end]);
    else if (layer.kind === "bars") {
      const tops = layer.y.map((height, index) => {
        const pile = piles[+(height < 0)];
        return pile.set(index, (panel.stacked ? (pile.get(index) ?? 0) : 0) + height).get(index);
      });
      y.push(
        [0],
        ...[-1, 1].map((sign) =>
          tops.map((top, index) => top + sign * (layer.errors?.[index] ?? 0)),
        ),
      );
    } else if (layer.kind !== "heatmap") {
      x.push(layer.x, ...(layer.curves ?? []).map((curve) => curve.x));
      y.push(layer.y, ...(layer.curves ?? []).map((curve) => curve.y));
    }
  }
  return { x: x.flat(), y: y.flat() };
}
