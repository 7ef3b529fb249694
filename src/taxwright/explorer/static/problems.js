// An error, and the control that it stands beside.

import { h, sentence, withCode, withPeriod } from "./dom.js";
import { dotted, state } from "./state.js";

const within = (inner, outer) =>
  inner === outer || [".", "["].some((sign) => inner.startsWith(outer + sign));

export const idOfKey = (key) => `key-${key.replaceAll(" ", "_")}`;

export function locate(error) {
  // No control is to blame for a fault of the program, or for a server that has ended.
  if (!["input", "no solution"].includes(error.kind)) return error;
  const place = (error.place ?? "").replace(/^scenario(, |$)/, "");
  const changed = state.changed && dotted(state.changed);
  const named = changed && place === `key ${changed}` ? changed : keyNamed(place);
  const likeliest = changed && (!named || within(changed, named)) ? changed : named;
  // An error stays where it first stood, whatever else is changed meanwhile.
  const whole = `${place} ${error.problem}`;
  const key = state.fault?.whole === whole ? state.fault.key : likeliest;
  state.fault = { whole, key };
  // Every fold on the way to the control is opened.
  for (const end of key?.matchAll(/[.[]|$/g) ?? []) state.view.set(key.slice(0, end.index), true);
  if (key && ![...state.leading.keys()].some((each) => within(key, each))) state.view.set("", true);
  const fix = error.kind === "input" && isPercentBox(key) ? inPercent(error.fix) : error.fix;
  return { ...error, place, key, fix };
}

const isPercentBox = (key) =>
  key && document.getElementById(idOfKey(key))?.nextElementSibling?.matches(".unit");

// The advice is written for scenario files, where rates are fractions.
function inPercent(fix) {
  const clauses = (fix ?? "")
    .split("; ")
    .filter((clause) => clause && !clause.includes("fraction"));
  return [...clauses, "the box takes a percentage, so 25 there is 0.25"].join("; ");
}

function keyNamed(place) {
  const first = place.split(", ")[0].replace(/^key /, "");
  if (
    state.scenario.definitions.scenario.some(({ name }) => within(first, name)) &&
    !fileKey(place)
  )
    return first;
  return fileKey(place);
}

function fileKey(place, value = state.keys, path = []) {
  if (typeof value === "string") {
    const named = state.scenario.files.includes(value) && `${place},`.startsWith(`${value},`);
    return named ? dotted(path.at(-1) === "file" ? path.slice(0, -1) : path) : undefined;
  }
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return entries.map(([name, each]) => fileKey(place, each, [...path, name])).find(Boolean);
}

let claimed = false;
export const startClaims = () => (claimed = false);

export function isAtFault(path) {
  return Boolean(state.error?.key) && within(state.error.key, dotted(path));
}

// Controls are described from the inside out, so the nearest one to the fault takes the message.
export function problemAt(path) {
  if (claimed || !isAtFault(path)) return null;
  claimed = true;
  const { place, key } = state.error;
  const isOwn = place.replace(/^key /, "") === key;
  return h("p", { class: "problem", id: "problem" }, message(state.error, !isOwn));
}

export function message({ place, problem, fix }, withPlace = true) {
  const key = place?.replace(/^key /, "");
  const title = state.leading.get(key)?.definition.title ?? key;
  const where = withPlace && place && h("span", { class: "place" }, `${title}: `);
  const what = where ? withPeriod(problem) : sentence(problem);
  return [where, withCode(what), " ", withCode(sentence(fix ?? ""))];
}
