// Ranges and ticks. They are worked out here, since Plotly would lay a panel out twice to fit them.

import { literal, numberText, short } from "./style.js";

export const LETTER = 6.8; // pixels, on average
const MARGIN = 0.04; // of the range, left beyond the data
const PLAIN = {
  fixedrange: true,
  zeroline: false,
  showline: false,
  ticks: "",
  ticklabelstandoff: 4,
  tickangle: 0,
  tickmode: "array",
  ticklabeloverflow: "allow",
};

// `room(longest)` is how many ticks fit, given the length of the longest.
export function numberAxis({ format, log, limits }, values, room, tight) {
  const scaled = log ? Math.log10 : (value) => value;
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null && (!log || value > 0))
      [low, high] = [Math.min(low, scaled(value)), Math.max(high, scaled(value))];
  }
  if (low > high) [low, high] = [0, 1];
  const flat = high - low <= 1e-9 * Math.abs(high);
  const margin = flat ? 0.05 * Math.abs(high) || 0.05 : tight ? 0 : MARGIN * (high - low);
  const given = limits.map((limit) =>
    limit === null || (log && limit <= 0) ? null : scaled(limit),
  );
  const range = [given[0] ?? low - margin, given[1] ?? high + margin];
  const [least, most] = range.toSorted((a, b) => a - b).map((end) => (log ? 10 ** end : end));
  const ticksFor = (count) =>
    log && most > 5 * least
      ? logTicks(least, most, count)
      : evenTicks(least, most, count, format === "year");
  const textsOf = (ticks) => {
    const texts = ticks.map((tick) => numberText(tick, format));
    return log ? texts : withEqualDecimals(texts);
  };
  const longest = Math.max(1, ...textsOf(ticksFor(6)).map((text) => text.length));
  const tickvals = ticksFor(Math.max(room(longest), 2));
  return {
    ...PLAIN,
    type: log ? "log" : "linear",
    range,
    tickvals,
    ticktext: textsOf(tickvals),
    gridcolor: "#e9edf1",
  };
}

// 1.28, 1.30 and 1.32, and not 1.3 among them.
function withEqualDecimals(texts) {
  const parts = texts.map((text) => text.match(/^(−?[\d,]+)\.?(\d*)(%?)$/));
  if (!parts.every(Boolean)) return texts;
  const most = Math.max(0, ...parts.map(([, , decimals]) => decimals.length));
  return parts.map(([text, whole, decimals, unit]) =>
    most ? `${whole}.${decimals.padEnd(most, "0")}${unit}` : text,
  );
}

// The round ends of a heatmap's colors.
export function heatRange({ z }) {
  const values = z.flat();
  const [low, high] = [Math.min, Math.max].map((end) => values.reduce((a, b) => end(a, b), 0));
  const step = 10 ** Math.floor(Math.log10(high - low || 1)) / 2.5;
  return { zmin: Math.floor(low / step) * step, zmax: Math.ceil(high / step) * step || +!low };
}

function evenTicks(low, high, count, whole) {
  const least = Math.max((high - low) / count, whole ? 1 : 0);
  if (!(least > 0)) return [low];
  const power = 10 ** Math.floor(Math.log10(least));
  const step =
    power *
    (whole || count > 4 ? [1, 2, 5, 10] : [1, 2, 2.5, 5, 10]).find(
      (factor) => factor * power >= least * (1 - 1e-9),
    );
  const first = Math.ceil(low / step - 1e-9);
  const ticks = Array.from(
    { length: Math.floor(high / step + 1e-9) - first + 1 },
    (_, index) => (first + index) * step,
  );
  return ticks.length < 2 && count < 8 && !whole ? evenTicks(low, high, count + 1) : ticks;
}

function logTicks(low, high, count) {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const powers = Array.from({ length: last - first + 1 }, (_, index) => 10 ** (first + index));
  const within = (factors) =>
    powers
      .flatMap((power) => factors.map((factor) => factor * power))
      .filter((tick) => tick >= low * 0.999 && tick <= high * 1.001);
  const fits = (factors) => Math.log(high / low) / Math.log(factors[1]) <= count;
  const ticks = within(
    [
      [1, 2, 5],
      [1, 3],
    ].find(fits) ?? [1],
  );
  return ticks.filter((_, index) => index % Math.ceil(ticks.length / count) === 0);
}

// Names stand upright where their words fit, and slanted where they do not. `depth` is in pixels.
export function categoryAxis(names, width) {
  const every = Math.ceil(names.length / Math.max(width / 17, 1));
  const tickvals = names.map((_, index) => index).filter((index) => index % every === 0);
  const shown = tickvals.map((index) => short(names[index], 48));
  const room = Math.max(Math.floor(width / shown.length / LETTER), 2);
  const wrapped = shown.map((name) => wrap(name, room));
  const upright = wrapped.every(
    (lines) => lines.length <= 4 && lines.every((line) => line.length <= room),
  );
  const slanted = shown.map((name) => short(name, 24));
  const reach = (name) => 0.72 * LETTER * name.length;
  return {
    axis: {
      ...PLAIN,
      type: "linear",
      range: [-0.5, names.length - 0.5],
      showgrid: false,
      tickvals,
      ticktext: upright
        ? wrapped.map((lines) => lines.map(literal).join("<br>"))
        : slanted.map(literal),
      tickangle: upright ? 0 : -45,
    },
    depth:
      12 +
      (upright
        ? 15 * Math.max(...wrapped.map((lines) => lines.length))
        : 8 + Math.max(...slanted.map(reach))),
    overhang: upright ? 0 : reach(slanted[0]) - width / names.length / 2 + 8,
  };
}

export function rowAxis(names, height) {
  const every = Math.ceil(names.length / Math.max(height / 15, 1));
  const tickvals = names.map((_, index) => index).filter((index) => index % every === 0);
  return {
    ...PLAIN,
    type: "linear",
    range: [names.length - 0.5, -0.5],
    showgrid: false,
    tickvals,
    ticktext: tickvals.map((index) => literal(short(names[index], 22))),
  };
}

function wrap(text, room) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && lines.at(-1).length + word.length < room)
      lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines;
}
