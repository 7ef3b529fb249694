// The control that fits a key's definition, and those of keys that hold other keys.

import { button, h, withCode } from "../dom.js";
import { problemAt } from "../problems.js";
import { change } from "../runs.js";
import { dotted, given, isTable, render, state } from "../state.js";
import { box, field, fold, idOf, lines, scalar, sliders } from "./fields.js";
import { tableFile } from "./files.js";
import { schedule } from "./schedule.js";
import { OPEN, has, isScalar } from "./values.js";

export function kindOf(definition, value) {
  const { forms, keys } = definition;
  if (has(definition, "schedule")) return "schedule";
  if (
    has(definition, "table") &&
    !(isScalar(definition) && (Array.isArray(value) || typeof value === "number"))
  ) {
    return isScalar(definition) && !isTable(value) && !state.scenario.files.includes(value)
      ? "scalar"
      : "file";
  }
  if (forms[0] === "mapping" || (has(definition, "mapping") && isTable(value) && !keys.length))
    return "mapping";
  if (keys.length && forms.length === 1 && forms[0] === "list") return "list";
  if (keys.length && (isTable(value) || (value === undefined && !forms.length))) return "group";
  return forms.join() === "list,text" ? "lines" : "scalar";
}

export function control(definition, path) {
  const kind = kindOf(definition, given(path));
  const { slider } = definition;
  if (slider && kind === "scalar" && state.leading.has(dotted(path)))
    return sliders(definition, path);
  return { schedule, file: tableFile, mapping, list, group, lines, scalar }[kind](definition, path);
}

// The controls of a table's keys, less those that stand at the top of the settings.
export function controls(definitions, path) {
  return definitions
    .filter(({ name, python_only }) => !python_only && !state.leading.has(dotted([...path, name])))
    .map((each) => control(each, [...path, each.name]));
}

function section(definition, path, content) {
  const value = given(path);
  const used =
    definition.default == null
      ? value !== undefined
      : value instanceof Object && Object.keys(value).length > 0;
  const title = [definition.title, used && h("span", { class: "badge" }, "in use")];
  const about =
    definition.description && h("p", { class: "about" }, withCode(definition.description));
  const folded = fold(dotted(path), title, () => [about, content()], definition.unfolded);
  return h("div", { class: "section", key: dotted(path) }, folded, problemAt(path));
}

function group(definition, path) {
  const optional = definition.default === null && !definition.required;
  const used = given(path) !== undefined;
  const leads = ({ name }) => state.leading.has(dotted([...path, name]));
  if (!optional && definition.keys.every(leads)) return null;
  const remembered = `off ${dotted(path)}`;
  const onchange = () => {
    if (used) state.view.set(remembered, given(path));
    change(path, used ? undefined : (state.view.get(remembered) ?? {}));
  };
  return section(definition, path, () => [
    optional &&
      h(
        "label",
        { class: "switch" },
        h("input", { type: "checkbox", id: idOf(path), checked: used, onchange }),
        `Use ${definition.title.toLowerCase()}`,
      ),
    (used || !optional) && controls(definition.keys, path),
  ]);
}

const remove = (path, name) =>
  button("×", () => change(path, undefined), { class: "remove", "aria-label": `Remove ${name}` });

function entry(title, path, content) {
  return h(
    "fieldset",
    { key: dotted(path) },
    h("legend", null, title),
    remove(path, title),
    content,
    problemAt(path),
  );
}

function list(definition, path) {
  const entries = [given(path) ?? []].flat();
  return section(definition, path, () => [
    entries.map((_, index) =>
      entry(
        `${definition.title} ${index + 1}`,
        [...path, index],
        controls(definition.keys, [...path, index]),
      ),
    ),
    button("Add one", () => change(path, [...entries, {}]), {
      "aria-label": `Add to ${definition.title}`,
    }),
  ]);
}

const mapping = (definition, path) =>
  section(definition, path, () => namedEntries(definition, path));

// A long dotted name breaks after a dot, rather than within a word.
const breakable = (name) =>
  name.split(/(?<=\.)(?=[a-z])/i).map((part, index) => [index > 0 && h("wbr"), part]);

// Entries under names of the user's choosing.
export function namedEntries(definition, path, value = given(path)) {
  // The names are text, which says nothing of the values.
  const forms = definition.forms
    .slice(definition.forms.indexOf("mapping") + 1)
    .filter((form) => form !== "text");
  const inner = {
    ...OPEN,
    keys: definition.keys,
    forms,
    lone: forms[0] !== "list",
  };
  const holdsKeys = (each) => inner.keys.length > 0 && (isTable(each) || !isScalar(inner));
  const unfilled = `unfilled ${dotted(path)}`;
  const entries = isTable(value) ? value : {};
  const names = new Set([...(state.view.get(unfilled) ?? []), ...Object.keys(entries)]);
  const row = (name) => {
    const own = [...path, name];
    if (holdsKeys(entries[name])) return entry(name, own, controls(inner.keys, own));
    // A row stays while its value is blank.
    const set = (next, delay) => {
      state.view.set(unfilled, names);
      change(own, next, delay);
    };
    const drop = () => {
      names.delete(name);
      set(undefined);
    };
    const label = h("label", { for: idOf(own) }, breakable(name));
    return field(
      own,
      h(
        "div",
        { class: name.length > 20 ? "pair long" : "pair" },
        label,
        box(inner, own, entries[name], set),
        button("×", drop, { class: "remove", "aria-label": `Remove ${name}` }),
      ),
    );
  };
  const onsubmit = (event) => {
    event.preventDefault();
    const name = event.target.elements[0].value.trim();
    if (!name || names.has(name)) return;
    event.target.reset();
    if (holdsKeys()) return change([...path, name], {});
    state.view.set(unfilled, names.add(name));
    render();
    document.getElementById(idOf([...path, name])).focus();
  };
  const adding = h("input", {
    type: "text",
    placeholder: "Name to add",
    "aria-label": `Name to add to ${definition.title}`,
  });
  return [
    [...names].map(row),
    h("form", { class: "row", onsubmit }, adding, h("button", { type: "submit" }, "Add")),
  ];
}
