// The controls of single values, and what every control has: a label, help, a way back and a fold.

import { button, h, withCode } from "../dom.js";
import { idOfKey, isAtFault, problemAt } from "../problems.js";
import { TYPING_MS, change, rerun } from "../runs.js";
import { at, dotted, given, isCurrent, render, same, state } from "../state.js";
import { has, isPercent, numberIn, parsed, rounded, written } from "./values.js";

export const idOf = (path) => idOfKey(dotted(path));
export const effective = (path) => given(path) ?? at(state.resolved, path);

export function toggle(name, usual = false) {
  state.view.set(name, !(state.view.get(name) ?? usual));
  render();
}

// `content` is described only while the fold is open.
export function fold(name, title, content, usual = false) {
  const open = state.view.get(name) ?? usual;
  const onclick = (event) => {
    event.preventDefault();
    toggle(name, usual);
  };
  return h(
    "details",
    { key: name, open },
    h("summary", { onclick }, title),
    open && h("div", { class: "folded" }, content()),
  );
}

export function heading(definition, path, labels = idOf(path)) {
  const { title, description, context } = definition;
  const original = at(state.scenario.keys, path);
  const help = `help ${dotted(path)}`;
  const open = state.view.get(help) ?? false;
  const restore = () => {
    document.getElementById(labels)?.focus();
    document.activeElement.value = written(original ?? definition.default, definition);
    change(path, original);
  };
  return [
    h(
      "div",
      { class: "heading" },
      h(
        "label",
        { for: labels },
        context && h("span", { class: "context" }, `${context}: `),
        title,
      ),
      description &&
        button("?", () => toggle(help), {
          class: "help",
          title: description,
          "aria-label": `About ${title}`,
          "aria-expanded": open,
        }),
      !same(given(path), original) &&
        button("↺", restore, {
          class: "undo",
          title: "Go back to the scenario's value",
          "aria-label": `Reset ${title}`,
        }),
    ),
    open && h("p", { class: "about" }, withCode(description), " ", h("code", null, dotted(path))),
  ];
}

// `set(value, delay)` takes what is typed. Its run waits for a pause, or for Enter.
export function box(definition, path, value, set, props) {
  const input = h("input", {
    type: "text",
    id: idOf(path),
    value: written(value, definition),
    autocomplete: "off",
    spellcheck: "false",
    "aria-invalid": isAtFault(path),
    "aria-describedby": isAtFault(path) && "problem",
    oninput: (event) => set(parsed(event.target.value, definition), TYPING_MS),
    onkeydown: (event) => event.key === "Enter" && rerun(),
    onblur: () => setTimeout(render),
    ...props,
  });
  const isPlain =
    !(value instanceof Object) ||
    (Array.isArray(value) && !value.some((each) => each instanceof Object));
  return h(
    "span",
    { class: has(definition, "number", "rate") ? "box number" : "box" },
    input,
    isPercent(definition) && isPlain && h("span", { class: "unit" }, "%"),
  );
}

// The range stretches to take in the scenario's value, which stays as it is until the slider moves.
export function range(definition, path, value, set, label) {
  const { low, high, step } = definition.slider;
  const reach = `reach ${dotted(path)} ${low} ${high}`;
  const number = numberIn(value) ?? low;
  const [least, most] = state.view.get(reach) ?? [low, high];
  const min = number < least ? rounded(Math.floor(number / step) * step) : least;
  const max = number > most ? rounded(Math.ceil(number / step) * step) : most;
  if (isCurrent()) state.view.set(reach, [min, max]);
  return h("input", {
    type: "range",
    id: `${idOf(path)}-slider`,
    min,
    max,
    step,
    value: String(number),
    "aria-label": `${label}, slider`,
    "aria-valuetext": written(value, definition) + (isPercent(definition) ? "%" : ""),
    oninput: (event) => set(rounded(event.target.valueAsNumber), 0),
  });
}

export function sliders(definition, path) {
  const value = effective(path) ?? definition.default;
  const beside = (name) => effective([...path.slice(0, -1), name]);
  const slider =
    definition.special_sliders.find(({ when_given }) => beside(when_given) !== undefined) ??
    definition.slider;
  const forms = definition.forms.filter((form) => form !== "list");
  const single = { ...definition, slider, forms };
  const names = Array.isArray(slider.entries) ? slider.entries : [beside(slider.entries)].flat();
  const several = Array.isArray(value) && value.length > 1;
  const row = (entry, index) => {
    const name = several && (names[index] ?? index + 1);
    const label = several ? `${definition.title}: ${name}` : definition.title;
    const own = several ? [...path, index] : path;
    const set = (next, delay) =>
      change(path, several ? value.with(index, next ?? "") : next, delay);
    const typed = box(several ? single : { ...definition, lone: true }, own, entry, set, {
      "aria-label": several && label,
    });
    const caption = several && h("span", { class: "entry", "aria-hidden": true }, name);
    return h("div", { class: "slider" }, caption, range(single, own, entry, set, label), typed);
  };
  const labels = idOf(several ? [...path, 0] : path);
  return field(
    path,
    heading(definition, path, labels),
    (several ? value : [[value].flat()[0]]).map(row),
  );
}

export const field = (path, ...parts) =>
  h("div", { class: "field", key: dotted(path) }, parts, problemAt(path));

export function scalar(definition, path) {
  const set = (value, delay) => change(path, value, delay);
  const value = effective(path) ?? definition.default;
  const id = idOf(path);
  if (has(definition, "boolean")) {
    const input = h("input", {
      type: "checkbox",
      id,
      checked: value === true,
      onchange: (event) => set(event.target.checked),
    });
    return field(
      path,
      h("div", { class: "switch" }, input, h("div", null, heading(definition, path))),
    );
  }
  const usual = definition.default_text.replaceAll("`", "");
  if (definition.choices.length && !definition.forms.length) {
    const options = definition.choices.map((choice) => h("option", { value: choice }, choice));
    const unset = definition.default == null && h("option", { value: "" }, usual || "not given");
    const onchange = (event) => set(event.target.value || undefined);
    return field(
      path,
      heading(definition, path),
      h("select", { id, value: given(path) ?? definition.default ?? "", onchange }, unset, options),
    );
  }
  const isEmpty = value == null || (value instanceof Object && !Object.keys(value).length);
  const placeholder = given(path) !== undefined || isEmpty ? usual : written(value, definition);
  const lone = definition.forms.indexOf("list") > 0;
  return field(
    path,
    heading(definition, path),
    box({ ...definition, lone }, path, given(path), set, { placeholder }),
  );
}

// A list of names or sentences, one a line.
export function lines(definition, path) {
  const empty = same(at(state.scenario.keys, path), []) ? [] : undefined;
  const oninput = (event) => {
    const typed = event.target.value
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
    change(path, typed.length ? typed : empty, TYPING_MS);
  };
  const value = [given(path) ?? []].flat().join("\n");
  const placeholder = [effective(path) ?? []].flat().join("\n") || "One a line";
  const rows = Math.min(
    Math.max(Math.ceil(value.length / 40), placeholder.split("\n").length, 2),
    7,
  );
  return field(
    path,
    heading(definition, path),
    h("textarea", { id: idOf(path), rows, placeholder, value, oninput }),
  );
}
