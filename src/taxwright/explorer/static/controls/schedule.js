// The control of a schedule: where it comes from, and a table of its brackets.

import { button, h } from "../dom.js";
import { isAtFault, problemAt } from "../problems.js";
import { change } from "../runs.js";
import { at, dotted, given, isTable, render, same, state, withValue } from "../state.js";
import { dropTarget, fileOf } from "../uploads.js";
import { namedEntries } from "./control.js";
import { box, heading, idOf, range, scalar, toggle } from "./fields.js";
import { filePicker, keysFold } from "./files.js";
import { OPEN, numberIn } from "./values.js";

const MONEY = { ...OPEN, forms: ["number"] };
const RATE = { ...OPEN, forms: ["rate"], slider: { low: 0, high: 0.7, step: 0.005 } };
const LAYERS = ["grant", "grant_per", "notches", "phase_outs", "earnings_credits"];
const IN_TABLE = ["file", "groups", "thresholds", "rates", "deduction"];
const TYPED = "/"; // a choice that no file can be named
const FLAT = { thresholds: [0], rates: [0.2] };

const isBrackets = (law) => Array.isArray(law?.thresholds) && Array.isArray(law.rates);
const isWrittenOut = (law) =>
  isBrackets(law) || (isTable(law?.groups) && Object.values(law.groups).every(isBrackets));

export function schedule(definition, path) {
  const [key, value] = [dotted(path), given(path)];
  const read = state.laws[key];
  const props = { class: "field", key, ...dropTarget(path) };
  if (holdsChanges(path)) return h("div", props, changes(definition, path), problemAt(path));
  // Brackets from a file are shown as they were read, and written out once one is edited.
  const law = isWrittenOut(value) ? value : value !== undefined && read?.law;
  const isFresh = law === value || same(read?.source, value);
  const group = law?.groups && shownGroup(key, law);
  const others = [
    ["", value === undefined ? "none" : "These brackets"],
    ...(value === undefined ? [[TYPED, "Type in brackets"]] : []),
    ...(group ? [[TYPED, "This group's brackets for everyone"]] : []),
    ...state.scenario.schedules.map((name) => [name, name]),
  ];
  const choose = (name) =>
    change(path, name === TYPED ? (law?.groups?.[group] ?? FLAT) : name || law || FLAT);
  const own = law === value && group ? [...path, "groups", group] : path;
  const { schedule: definitions } = state.scenario.definitions;
  // What the scenario lays over a file is its point, and is shown unfolded.
  const laidOver = (name) => law !== value && Boolean(at(value, [name]));
  const layers = definitions
    .filter(({ name }) => LAYERS.includes(name))
    .map((each) => ({ ...each, unfolded: laidOver(each.name) }));
  const isBundled = state.scenario.schedules.includes(fileOf(value));
  const options = definitions.filter(({ name }) =>
    isBundled ? name === "status" : ![...LAYERS, ...IN_TABLE].includes(name),
  );
  return h(
    "div",
    props,
    heading(definition, path),
    filePicker(definition, path, fileOf(value) ?? "", others, choose),
    law &&
      h(
        "fieldset",
        { class: "brackets", disabled: !isFresh, "aria-label": `${definition.title}: brackets` },
        brackets(definition, path, law, group),
      ),
    value !== undefined && keysFold("Credits and benefits", layers, own, LAYERS.some(laidOver)),
    fileOf(value) && keysFold("How to read it", options, path),
    problemAt(path),
  );
}

function shownGroup(key, law) {
  const chosen = state.view.get(`group ${key}`);
  return Object.hasOwn(law.groups, chosen) ? chosen : Object.keys(law.groups)[0];
}

function brackets({ title }, path, law, group) {
  const key = dotted(path);
  const inner = group ? ["groups", group] : [];
  const own = at(law, inner);
  const groups = Object.keys(law.groups ?? {});
  const alike =
    groups.length > 1 && groups.every((name) => same(law.groups[name].rates, own.rates));
  const together = alike && (state.view.get(`together ${key}`) ?? true);
  const commit = (next, changed, delay) => {
    change(path, next, delay);
    state.changed = [...path, ...inner, ...changed];
  };
  const set = (changed) => (value, delay) => {
    const everywhere =
      together && changed[0] === "rates" ? groups.map((name) => ["groups", name]) : [inner];
    const entry = changed.length > 1 ? (value ?? "") : value;
    commit(
      everywhere.reduce((next, each) => withValue(next, [...each, ...changed], entry, null), law),
      changed,
      delay,
    );
  };
  const replace = (thresholds, rates) =>
    commit(withValue(law, inner, { ...own, thresholds, rates }, null), [], 0);
  const row = (rate, index) => {
    const [from, rated] = [
      ["thresholds", index],
      ["rates", index],
    ];
    const name = `${title}, bracket ${index + 1}`;
    const drop = () => replace(own.thresholds.toSpliced(index, 1), own.rates.toSpliced(index, 1));
    return h(
      "div",
      { class: "bracket" },
      box(MONEY, [...path, ...inner, ...from], own.thresholds[index], set(from), {
        "aria-label": `${name}: from`,
      }),
      range(RATE, [...path, ...inner, ...rated], rate, set(rated), `${name}: rate`),
      box(RATE, [...path, ...inner, ...rated], rate, set(rated), { "aria-label": `${name}: rate` }),
      button("×", drop, {
        class: "remove",
        "aria-label": `Remove ${name}`,
        disabled: own.rates.length < 2,
      }),
    );
  };
  const add = () =>
    replace(
      [...own.thresholds, 2 * numberIn(own.thresholds.at(-1)) || 50_000],
      [...own.rates, own.rates.at(-1)],
    );
  const deduction = [...path, ...inner, "deduction"];
  return [
    group && groupPicker(title, key, groups, group, alike, together),
    h(
      "div",
      { class: "bracket head", "aria-hidden": true },
      h("span", null, "Income from"),
      h("span", null, "Rate"),
    ),
    own.rates.map(row),
    h(
      "div",
      { class: "row last" },
      h("label", { for: idOf(deduction) }, "Deduction"),
      box(MONEY, deduction, own.deduction, set(["deduction"]), { placeholder: "0" }),
      button("Add bracket", add, { "aria-label": `${title}: add bracket` }),
    ),
    !LAYERS.some((name) => isAtFault([...path, ...inner, name])) &&
      law === given(path) &&
      problemAt(path),
  ];
}

function groupPicker(title, key, groups, group, alike, together) {
  const onchange = (event) => {
    state.view.set(`group ${key}`, event.target.value);
    render();
  };
  const box = h("input", {
    type: "checkbox",
    checked: together,
    disabled: !alike,
    onchange: () => toggle(`together ${key}`, true),
  });
  return h(
    "div",
    { class: "row groups" },
    h(
      "select",
      { "aria-label": `${title}: group`, value: group, onchange },
      groups.map((name) => h("option", { value: name }, name)),
    ),
    h("label", { class: "switch" }, box, "Same rates for all"),
  );
}

// A key that was valid and yet not read as brackets holds changes to a calculator's law.
function holdsChanges(path) {
  const key = dotted(path);
  if (state.inputs?.resolved && at(state.resolved, path) !== undefined) {
    state.view.set(`changes ${key}`, !(key in state.laws));
  }
  const value = given(path);
  const byShape =
    Array.isArray(value) ||
    (isTable(value) && !["file", "thresholds", "rates", "groups"].some((name) => name in value));
  return state.view.get(`changes ${key}`) ?? byShape;
}

function changes(definition, path) {
  const value = given(path);
  if (Array.isArray(value)) return scalar({ ...definition, forms: [] }, path);
  const entries = typeof value === "string" ? { file: value } : (value ?? {});
  const file = [...path, "file"];
  const { file: name, ...rest } = entries;
  return [
    heading(definition, path, idOf(path)),
    filePicker(
      definition,
      path,
      typeof name === "string" ? name : "",
      [["", "Current law"]],
      (next) => change(file, next || undefined),
    ),
    h("p", { class: "about" }, "With these of the calculator's parameters changed:"),
    namedEntries({ ...OPEN, title: definition.title }, path, rest),
  ];
}
