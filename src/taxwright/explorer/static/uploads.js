// The user's own files: chosen with a button, or dropped on the page.

import { ask, explain } from "./api.js";
import { fileKeys } from "./controls/leading.js";
import { button, h } from "./dom.js";
import { change } from "./runs.js";
import { given, show, state } from "./state.js";

export const fileOf = (value) => (typeof value === "string" ? value : value?.file);

async function upload(file, path) {
  const { scenario, index } = state;
  if (file.size > index.largest_upload) {
    const problem = `it is past the limit of ${index.largest_upload.toLocaleString("en")} bytes`;
    return show({
      notice: {
        place: file.name,
        problem,
        fix: "Keep only the rows and columns that the study needs",
      },
    });
  }
  const before = given(path);
  const query = new URLSearchParams({ name: file.name, replaces: fileOf(before) ?? "" });
  show({ notice: { busy: `Copying ${file.name}…` }, dropped: null });
  try {
    const { name } = await ask(`uploads?${query}`, { method: "POST", body: file });
    if (state.scenario !== scenario) return show({ notice: null });
    if (!scenario.files.includes(name)) scenario.files.push(name);
    Object.assign(state, { notice: null, tab: "data" });
    // A new version of the same file keeps its columns; another file starts afresh.
    change(path, name === fileOf(before) ? before : name);
  } catch (error) {
    show({ notice: explain(error) });
  }
}

export function uploadButton(path, title) {
  const choose = (event) => {
    const [file] = event.target.files;
    event.target.value = "";
    if (file) upload(file, path);
  };
  const open = (event) => event.currentTarget.nextElementSibling.click();
  return [
    button("Your file…", open, { "aria-label": `${title}: choose your file` }),
    h("input", { type: "file", hidden: true, onchange: choose }),
  ];
}

// The properties of an element that takes a dropped file for this key.
export function dropTarget(path) {
  return {
    "data-drop": true,
    ondrop(event) {
      const [file] = event.dataTransfer.files;
      event.preventDefault();
      if (file) upload(file, path);
    },
  };
}

// A file that is dropped anywhere else waits for its key, unless only one table is in use.
export function offer(file) {
  const tables = state.scenario
    ? fileKeys().filter(({ kind, active }) => kind === "file" && active)
    : [];
  if (tables.length === 1) upload(file, tables[0].path);
  else show({ dropped: file });
}

export function droppedFile() {
  if (!state.dropped) return null;
  const { name } = state.dropped;
  const choices = (state.scenario ? fileKeys() : []).map(({ definition, path }) =>
    button(definition.title, () => upload(state.dropped, path)),
  );
  let question = `What does ${name} hold?`;
  if (!state.scenario)
    question = `Choose the example that is closest to your question, and ${name} will take the place of its data.`;
  const cancel = button("Cancel", () => show({ dropped: null }));
  return h("div", { class: "notice", role: "alert" }, h("p", null, question), choices, cancel);
}

export function watchDrops() {
  const dragging = (on) => document.body.classList.toggle("dragging", on);
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    dragging(true);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || dragging(false));
  document.addEventListener("drop", (event) => {
    dragging(false);
    if (event.defaultPrevented || !event.dataTransfer.files.length) return;
    event.preventDefault();
    offer(event.dataTransfer.files[0]);
  });
}
