// The panel of controls.

import { button, h } from "../dom.js";
import { rerun } from "../runs.js";
import { dotted, same, show, state } from "../state.js";
import { control, controls } from "./control.js";
import { fold } from "./fields.js";
import { FOLDED, findLeading } from "./leading.js";

export function settings() {
  findLeading();
  const leading = [...state.leading.values()].map(({ definition, path, rank }) =>
    rank < FOLDED
      ? control(definition, path)
      : fold(dotted(path), definition.title, () => control(definition, path)),
  );
  // The keys that every model has are declared first, and matter least.
  const all = state.scenario.definitions.scenario;
  const shared = ({ name }) => state.scenario.shared.includes(name);
  const rest = () => controls([...all.filter((each) => !shared(each)), ...all.filter(shared)], []);
  const restore = () => {
    Object.assign(state, { keys: state.scenario.keys, changed: null });
    rerun();
  };
  const drawer = state.drawer ?? true;
  return h(
    "aside",
    { "aria-label": "Settings", class: drawer ? "settings" : "settings shut" },
    h(
      "div",
      { class: "top" },
      h("h2", null, "Settings"),
      button("Reset all", restore, {
        class: "link",
        "aria-disabled": same(state.keys, state.scenario.keys),
      }),
      button(drawer ? "Hide" : "Show", () => show({ drawer: !drawer }), {
        class: "drawer",
        "aria-expanded": drawer,
        "aria-label": `${drawer ? "Hide" : "Show"} settings`,
      }),
    ),
    h("div", { class: "fields" }, leading, fold("", "More settings", rest)),
  );
}
