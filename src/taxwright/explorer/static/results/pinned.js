// What is pinned, and how the settings differ from it.

import { OPEN, isPercent, written } from "../controls/values.js";
import { button, h } from "../dom.js";
import { at, dotted, isTable, same, state } from "../state.js";
import { unpin } from "../toolbar.js";

const MOST_DIFFERENCES = 4;

export function pinnedBar() {
  const { pinned, result } = state;
  if (!pinned) return null;
  const found = [
    ...differences(pinned.resolved, result.resolved, [], state.scenario.definitions.scenario),
  ];
  const more = found.length - MOST_DIFFERENCES;
  const words = found.length
    ? [
        h("strong", null, "Against the pinned result. "),
        found.slice(0, MOST_DIFFERENCES).join("; "),
        more > 0 && `; and ${more} more`,
      ]
    : [h("strong", null, "Pinned. "), "Change a setting to see the next result against this one."];
  return h("div", { class: "pinned" }, h("p", { class: "answer" }, words), button("Unpin", unpin));
}

function* differences(before, after, path, definitions) {
  for (const definition of definitions) {
    const own = [...path, definition.name];
    const [old, now] = [at(before, own), at(after, own)];
    if (same(old, now)) continue;
    const { title } = state.leading.get(dotted(own))?.definition ?? definition;
    if (
      definition.keys.length &&
      isTable(old) &&
      isTable(now) &&
      !definition.forms.includes("mapping")
    ) {
      yield* differences(before, after, own, definition.keys);
    } else if (definition.forms.includes("schedule")) {
      yield `${title}: ${bracketChanges(own) || parameterChanges(own) || "changed"}`;
    } else {
      yield [old, now].some(isTable)
        ? `${title}: ${shown(now?.file, OPEN, "changed")}`
        : `${title}: ${shown(old, definition)} → ${shown(now, definition)}`;
    }
  }
}

function shown(value, definition, absent = "not given") {
  return value === undefined
    ? absent
    : written(value, definition) + (isPercent(definition) ? "%" : "");
}

// The changed parameters of a calculator's law, where they are few and hold plain values.
function parameterChanges(path) {
  const laws = [state.pinned, state.result].map(({ resolved }) => at(resolved, path));
  if (dotted(path) in state.result.laws || !laws.every(isTable)) return "";
  const changed = Object.keys({ ...laws[0], ...laws[1] })
    .map((name) => [name, laws.map((law) => at(law, [name]))])
    .filter(([, values]) => !same(...values));
  const isPlain = changed.every(([, values]) => !values.some((each) => each instanceof Object));
  if (!isPlain || changed.length > MOST_DIFFERENCES) return "";
  const both = (values) => values.map((each) => shown(each, OPEN, "current law")).join(" → ");
  return changed.map(([name, values]) => `${name} ${both(values)}`).join(", ");
}

// The changed rates and thresholds, where they are few and the brackets are otherwise the same.
function bracketChanges(path) {
  const [before, after] = [state.pinned, state.result].map(({ laws }) => laws[dotted(path)]?.law);
  if (!before || !after) return "";
  const pairs = before.groups
    ? Object.keys(before.groups).map((name) => [before.groups[name], after.groups?.[name]])
    : [[before, after]];
  const forms = { rates: ["rate"], thresholds: ["number"], deduction: ["number"] };
  const changes = new Set();
  for (const [old, now] of pairs) {
    const rest = (law) => ({ ...law, rates: law?.rates?.length, thresholds: 0, deduction: 0 });
    if (!now || !same(Object.entries(rest(old)).sort(), Object.entries(rest(now)).sort()))
      return "";
    for (const name in forms) {
      const [from, to] = [old, now].map((law) =>
        [law[name] ?? 0].flat().map((each) => shown(each, { ...OPEN, forms: forms[name] })),
      );
      from.forEach(
        (each, index) =>
          each !== to[index] && changes.add(`${name.replace(/s$/, "")} ${each} → ${to[index]}`),
      );
    }
  }
  return changes.size <= MOST_DIFFERENCES ? [...changes].join(", ") : "";
}
