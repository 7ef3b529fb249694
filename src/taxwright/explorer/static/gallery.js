// The first screen: the examples, by model.

import { capitalized, h } from "./dom.js";
import { state } from "./state.js";

export const examplesOf = (model) => state.index.examples.filter((each) => each.model === model);

export function gallery() {
  const { own, models } = state.index;
  const card = ({ name, description }, label = name) =>
    h(
      "li",
      null,
      h("a", { href: `#${name}` }, h("span", null, description), h("code", null, label)),
    );
  const section = (title, cards) => h("section", null, h("h2", null, title), h("ul", null, cards));
  return h(
    "main",
    { class: "gallery" },
    h("h1", null, "What is the best tax, and what does a reform do?"),
    h(
      "p",
      null,
      "Open an example, move its sliders, and drop in your own spreadsheet. Nothing leaves this computer.",
    ),
    own && section("Your scenario", card({ name: "own", description: "As it is saved now" }, own)),
    models.map((model) =>
      section(
        capitalized(model),
        examplesOf(model).map((each) => card(each)),
      ),
    ),
  );
}
