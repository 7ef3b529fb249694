// The answer: its leading numbers, and the tabs under them.

import { fold } from "../controls/fields.js";
import { figures } from "../charts/figure.js";
import { button, h, withCode } from "../dom.js";
import { message } from "../problems.js";
import { show, state } from "../state.js";
import { phase } from "../toolbar.js";
import { dataTab } from "./data.js";
import { pinnedBar } from "./pinned.js";
import { grid, tablesTab } from "./tables.js";

const LEADING_FINDINGS = 3;
const FAILURES = {
  input: "These settings cannot be used.",
  "no solution": "No solution.",
  internal: "Internal error.",
};

export function results() {
  const { result, error, tab } = state;
  const tabs = {
    findings: ["Findings", () => result && findingsTab(result)],
    tables: ["Tables", () => result && tablesTab(result)],
    data: ["Data", dataTab],
    checks: [["Checks", result && verdict(result.checks)], () => result && checksTab(result)],
  };
  const example = state.index.examples.find(({ name }) => name === state.scenario.name);
  return h(
    "main",
    { class: `results ${phase()}`, "aria-busy": phase() === "working" },
    error && failure(error, result),
    h("h1", { class: "answer" }, result?.title ?? example?.description ?? state.index.own),
    pinnedBar(),
    result?.headlines.length > 0 &&
      h("dl", { class: "headlines answer" }, result.headlines.map(headline)),
    tabList(tabs),
    h(
      "div",
      {
        id: "tab",
        role: "tabpanel",
        "aria-labelledby": `tab-${tab}`,
        class: tab === "data" ? null : "answer",
      },
      tabs[tab][1]() ||
        (!error && h("p", { class: "empty" }, `${state.progress?.label ?? "Starting"}…`)),
    ),
  );
}

function failure(error, result) {
  const title = FAILURES[error.kind] ?? "The run did not finish.";
  const old = result && h("p", null, "The faded result below is for earlier settings.");
  return h(
    "div",
    { class: "failure", role: "alert" },
    h("p", null, h("strong", null, title), " ", message(error)),
    old,
  );
}

function headline({ name, label, text, pinned, change }) {
  const signed = (number) => number.replace(/^-/, "−");
  const compared =
    pinned &&
    state.pinned &&
    h("dd", { class: "compared" }, h("strong", null, change), ` pinned: ${signed(pinned)}`);
  return h(
    "div",
    { key: name },
    h("dt", null, label),
    h("dd", { class: "value" }, signed(text)),
    compared,
  );
}

function tabList(tabs) {
  const names = Object.keys(tabs);
  const onkeydown = (event) => {
    const move = { ArrowRight: 1, ArrowLeft: names.length - 1 }[event.key];
    if (!move) return;
    show({ tab: names[(names.indexOf(state.tab) + move) % names.length] });
    document.getElementById(`tab-${state.tab}`).focus();
  };
  const one = (tab) =>
    button(tabs[tab][0], () => show({ tab }), {
      id: `tab-${tab}`,
      role: "tab",
      "aria-selected": tab === state.tab,
      "aria-controls": "tab",
      tabindex: tab === state.tab ? 0 : -1,
    });
  return h(
    "div",
    { class: "tabs", role: "tablist", "aria-label": "Parts of the result", onkeydown },
    names.map(one),
  );
}

function verdict(checks) {
  const failed = checks.filter(({ passed }) => !passed).length;
  return h(
    "span",
    { class: `badge answer ${failed ? "bad" : "good"}` },
    failed ? `${failed} failed` : "passed",
  );
}

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const paragraphs = (texts) => texts.map((text) => h("p", null, withCode(text)));

function findingsTab({ findings, warnings, charts }) {
  const more = findings.slice(LEADING_FINDINGS);
  const words = h(
    "section",
    { class: "findings", "aria-label": "Findings" },
    paragraphs(findings.slice(0, LEADING_FINDINGS)),
    more.length > 0 &&
      fold("more findings", counted(more.length, "more finding"), () => paragraphs(more)),
    warningList(warnings),
  );
  return h(
    "div",
    { class: "overview" },
    words,
    charts.length > 0 &&
      h("div", { class: "figures" }, h("div", { class: "charts" }, figures(charts))),
  );
}

export function warningList(warnings, name = "warnings") {
  const title = counted(warnings.length, "warning");
  const list = () => paragraphs(warnings);
  return (
    warnings.length > 0 && h("div", { class: "warnings" }, fold(`shown ${name}`, title, list, true))
  );
}

function checksTab({ checks, assumptions }) {
  const badge = ({ limit, passed, outcome }) =>
    limit === null ? outcome : h("span", { class: `badge ${passed ? "good" : "bad"}` }, outcome);
  const columns = [
    { heading: "Check", text: true, cells: checks.map(({ label }) => label) },
    { heading: "Outcome", text: true, cells: checks.map(badge) },
    { heading: "Value", cells: checks.map(({ value }) => value) },
    { heading: "Limit", cells: checks.map(({ limit }) => limit ?? "–") },
  ];
  return [
    h(
      "section",
      { class: "card" },
      h("h2", null, "How far to trust the answer"),
      grid(columns, "Checks"),
    ),
    h(
      "section",
      { class: "card" },
      h("h2", null, "Assumptions and limits"),
      h(
        "ul",
        null,
        assumptions.map((text) => h("li", null, withCode(text))),
      ),
    ),
  ];
}
