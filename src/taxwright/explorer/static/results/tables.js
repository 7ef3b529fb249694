// The result's tables, which are fetched when they are looked at.

import { ask, explain } from "../api.js";
import { h, withCode } from "../dom.js";
import { isCurrent, show, state } from "../state.js";

export function grid(columns, label) {
  const kind = ({ text }, cell) => (text ? `text ${cell?.length > 30 ? "long" : ""}` : null);
  const row = (_, index) =>
    h(
      "tr",
      null,
      columns.map((column) =>
        h("td", { class: kind(column, column.cells[index]) }, column.cells[index]),
      ),
    );
  const head = h(
    "tr",
    null,
    columns.map((column) => h("th", { scope: "col", class: kind(column) }, column.heading)),
  );
  const table = h(
    "table",
    null,
    h("thead", null, head),
    h("tbody", null, columns[0].cells.map(row)),
  );
  return h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label }, table);
}

let asked = null;

async function load(run) {
  asked = run;
  try {
    const list = await ask(`runs/${run}/tables`);
    if (state.result?.run === run) show({ tables: { run, list } });
  } catch (error) {
    if (state.result?.run === run) show({ notice: explain(error) });
  }
}

export function tablesTab({ run }) {
  if (asked !== run && isCurrent()) load(run);
  const list = state.tables?.list ?? [];
  const others = list.filter(({ columns }) => !columns.length).map(({ title }) => title);
  return h(
    "div",
    { class: state.tables?.run === run ? "tables" : "tables waiting" },
    list.filter(({ columns }) => columns.length).map(table),
    others.length > 0 &&
      h("p", { class: "empty" }, `The downloaded result also has: ${others.join("; ")}.`),
  );
}

function table({ name, title, caption, rows, whole, columns }) {
  const rest =
    !whole &&
    ` The whole table, of ${rows.toLocaleString("en")} rows, is in the downloaded result.`;
  return h(
    "section",
    { class: "card", key: name },
    h("h2", null, title),
    h("p", { class: "caption" }, withCode(caption), rest),
    grid(columns, title),
  );
}
