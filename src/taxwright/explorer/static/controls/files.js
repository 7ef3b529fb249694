// The control of a key that names a file.

import { h } from "../dom.js";
import { isAtFault, problemAt } from "../problems.js";
import { change } from "../runs.js";
import { at, dotted, given, state } from "../state.js";
import { dropTarget, fileOf, uploadButton } from "../uploads.js";
import { controls } from "./control.js";
import { fold, heading, idOf } from "./fields.js";

// `others` are choices that are not files, as pairs of a name and its words.
export function filePicker(definition, path, chosen, others, choose) {
  const original = fileOf(given(path));
  const files = new Set([...state.scenario.files, ...(original ? [original] : [])]);
  const options = new Map([...others, ...[...files].map((name) => [name, name])]);
  const onchange = (event) => choose(event.target.value);
  const select = h(
    "select",
    { id: idOf(path), value: chosen, onchange },
    [...options].map(([value, words]) => h("option", { value, key: value }, words)),
  );
  return h("div", { class: "row" }, select, uploadButton(path, definition.title));
}

export function tableFile(definition, path) {
  const file = fileOf(given(path));
  const builtIn = !file && state.result && fileOf(at(state.result.resolved, path));
  const usual = builtIn && !at(state.result.keys, path) ? builtIn : definition.default_text;
  const none = !file || !definition.required ? [["", usual.replaceAll("`", "") || "none"]] : [];
  const options = state.scenario.definitions.table.filter(({ name }) => name !== "file");
  return h(
    "div",
    { class: "field", key: dotted(path), ...dropTarget(path) },
    heading(definition, path),
    filePicker(definition, path, file ?? "", none, (name) => change(path, name || undefined)),
    file && keysFold("How to read it", options, path),
    problemAt(path),
  );
}

// Some of a key's own keys, under a fold that opens for an error in one of them.
export function keysFold(title, definitions, path, usual = false) {
  const name = `${title} ${dotted(path)}`;
  const atFault = ({ name }) => name !== "columns" && isAtFault([...path, name]);
  if (definitions.some(atFault)) state.view.set(name, true);
  return fold(name, title, () => controls(definitions, path), usual);
}
