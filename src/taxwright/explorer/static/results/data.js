// How each file was understood, and which of its columns are those that the model asks for.

import { button, capitalized, h, withCode } from "../dom.js";
import { change } from "../runs.js";
import { at, given, isTable, same, state } from "../state.js";
import { fileOf } from "../uploads.js";
import { warningList } from "./results.js";
import { grid } from "./tables.js";

const UNITS = { money: "money a year", hours: "hours a year", "hourly pay": "money an hour" };

// A key is written as in an error: populations[2].skills.data.
const pathOf = (key) =>
  [...key.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([name, position]) =>
    position ? position - 1 : name,
  );

export function dataTab() {
  if (!state.inputs) return null;
  const { read, tables, warnings, keys } = state.inputs;
  const names = [...new Set([...Object.keys(tables), ...Object.keys(read)])];
  return h(
    "div",
    { class: same(keys, state.keys) ? "data" : "data waiting" },
    exampleNotes(),
    warningList(warnings, "doubts"),
    names.map((key) => source(key, read[key], tables[key])),
    h(
      "p",
      { class: "empty" },
      names.length ? "To use your own data, drop a spreadsheet on this page." : "No file was read.",
    ),
  );
}

// An example's notes speak of its data, and would mislead beside the user's.
function exampleNotes() {
  const { name, keys } = state.scenario;
  const replaced = Object.entries(state.inputs.tables).some(
    ([key, { file }]) => file !== fileOf(at(keys, pathOf(key))),
  );
  if (name === "own" || !replaced || !keys.notes || !same(keys.notes, state.keys.notes))
    return null;
  const words = h(
    "p",
    null,
    "The example's own notes are still shown with the result, and may not hold for your data.",
  );
  return h(
    "div",
    { class: "notice" },
    words,
    button("Remove them", () => change(["notes"], undefined)),
  );
}

function source(key, entry, table) {
  const title = state.leading.get(key)?.definition.title ?? capitalized(key.replaceAll("_", " "));
  const file = entry?.source ?? table?.file;
  return h(
    "section",
    { class: "card", key },
    h("h2", null, title, file && file !== key && h("span", { class: "source" }, file)),
    table?.headers.length > 0 &&
      state.error &&
      h("p", { class: "caption" }, "Say which of your columns holds each of these."),
    table?.headers.length > 0 && columns(key, title, table),
    entry &&
      h(
        "ul",
        null,
        entry.notes.map((note) => h("li", null, withCode(note))),
      ),
  );
}

function columns(key, title, table) {
  const path = pathOf(key);
  const wanted = table.columns;
  const name = ({ name, required, unit }) => [
    h("strong", null, name),
    h(
      "span",
      { class: "caption" },
      " ",
      [required && "needed", UNITS[unit]].filter(Boolean).join(", "),
    ),
  ];
  const figures = [table.weighted ? "Weighted mean" : "Mean", "Lowest", "Highest", "Blank"].map(
    (heading, index) => ({
      heading,
      cells: wanted.map(({ statistics }) => statistics[index] ?? ""),
    }),
  );
  return grid(
    [
      { heading: "The model asks for", text: true, cells: wanted.map(name) },
      {
        heading: "Your column",
        text: true,
        cells: wanted.map((column) =>
          column.wanted ? picker(path, table, column) : (column.header ?? "worked out"),
        ),
      },
      ...(wanted.some(({ statistics }) => statistics.length) ? figures : []),
    ],
    `${title}: columns`,
  );
}

function picker(path, { headers }, { name, required, header }) {
  const mapped = given([...path, "columns", name]);
  const ignored = [given([...path, "ignore"]) ?? []].flat();
  const chosen = ignored.includes(mapped) ? "" : [mapped ?? header ?? ""].flat().join(" + ");
  const onchange = ({ target: { value } }) => {
    const source = isTable(given(path)) ? given(path) : { file: given(path) };
    const { [name]: _, ...others } = source.columns ?? {};
    // To leave out a column that would be found by its name, it must be ignored.
    const unwanted = !value && !mapped && header ? [header] : [];
    const ignore = [...ignored.filter((each) => each !== value), ...unwanted];
    const { ignore: __, ...rest } = source;
    change(path, {
      ...rest,
      columns: value ? { ...others, [name]: value } : others,
      ...(ignore.length ? { ignore } : {}),
    });
  };
  const options = [...new Set([...headers, chosen])]
    .filter(Boolean)
    .map((each) => h("option", { value: each }, each));
  const props = {
    "aria-label": `Column for ${name}`,
    "aria-invalid": required && !chosen,
    value: chosen,
    onchange,
  };
  return h("select", props, h("option", { value: "" }, required ? "Choose…" : "none"), options);
}
