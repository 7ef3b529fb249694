// The few keys that stand at the top of the settings: sliders, schedules and files.

import { dotted, given, isTable, state } from "../state.js";
import { kindOf } from "./control.js";
import { effective, idOf } from "./fields.js";
import { numberIn } from "./values.js";

export const FOLDED = 6; // the rank of a leading key that is not shown until asked for

// A key keeps its place while its table is in use, and none moves while it is being typed in.
export function findLeading() {
  const typedIn = document.activeElement?.id;
  const found = [...candidates(state.scenario.definitions.scenario, [], null)];
  const leads = ({ path, active }) =>
    state.leading.has(dotted(path)) || (active && typedIn !== idOf(path));
  const leading = found.filter(leads).map((each) => state.leading.get(dotted(each.path)) ?? each);
  // Of several schedules the last is the proposal, and the others are what it is set against.
  const schedules = leading.filter(({ kind }) => kind === "schedule");
  if (schedules.length > 1)
    schedules.forEach((each) => (each.rank = each === schedules.at(-1) ? 0 : FOLDED));
  state.leading = new Map(
    leading.sort((a, b) => a.rank - b.rank).map((each) => [dotted(each.path), each]),
  );
}

// The keys that could name a file, with those in use first.
export function fileKeys() {
  const found = [...candidates(state.scenario.definitions.scenario, [], null)];
  return found.filter(({ kind }) => kind !== "slider").sort((a, b) => b.active - a.active);
}

// `optional` is the nearest table on the way that the scenario chose to have.
function* candidates(definitions, above, optional) {
  for (const definition of definitions) {
    const path = [...above, definition.name];
    const kind = kindOf(definition, given(path));
    const isGiven = given(path) !== undefined;
    if (kind === "group" && (definition.default !== null || isTable(given(path)))) {
      yield* candidates(definition.keys, path, definition.default === null ? definition : optional);
    } else if (kind === "schedule" || kind === "file") {
      const active = isGiven || definition.required;
      const titled = { ...definition, context: optional?.title };
      yield { definition: titled, path, kind, active, rank: kind === "file" ? 5 : 4 };
    } else if (kind === "scalar" && definition.slider) {
      const active = [effective(path) ?? ""].flat().every((each) => numberIn(each) !== undefined);
      const titled = { ...definition, context: above.length > 1 && optional?.title };
      yield {
        definition: titled,
        path,
        kind: "slider",
        active,
        rank: optional ? 1 : isGiven ? 2 : 3,
      };
    }
  }
}
