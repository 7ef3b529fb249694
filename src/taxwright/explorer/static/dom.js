// The page is described anew after each change, and `patch` alters only what differs, so that
// focus and a dragged slider survive. Text is only ever set as text.

const PROPERTIES = new Set(["value", "checked", "open"]);
const STATES = new Set(["aria-expanded", "aria-selected"]); // where false must be said

export function h(tag, props, ...children) {
  const shown = children.flat(Infinity).filter((child) => child || child === 0);
  return { tag, props: props ?? {}, children: shown.map((c) => (c.tag ? c : String(c))) };
}

export function patch(parent, nodes) {
  const old = new Map([...parent.childNodes].map((element) => [element.key, element]));
  const counts = new Map();
  const elements = nodes.map((node) => {
    const { key, id, class: names } = node.props ?? {};
    const kind = `${node.tag} ${key ?? id ?? names?.split(" ")[0]}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    const name = `${kind} ${counts.get(kind)}`;
    const element = old.get(name) ?? (node.tag ? document.createElement(node.tag) : new Text());
    element.key = name;
    return element;
  });
  const kept = new Set(elements);
  for (const element of [...parent.childNodes]) if (!kept.has(element)) element.remove();
  elements.forEach((element, index) => {
    const next = parent.childNodes[index];
    if (next !== element) parent.insertBefore(element, next ?? null);
    update(element, nodes[index]);
  });
}

function update(element, node) {
  if (!node.tag) {
    if (element.data !== node) element.data = node;
    return;
  }
  if (element.node === node) return;
  element.node = node;
  const { props } = node;
  const before = element.props ?? {};
  for (const name of Object.keys({ ...before, ...props })) {
    if (!PROPERTIES.has(name) && props[name] !== before[name]) assign(element, name, props[name]);
  }
  element.props = props;
  if (!props.drawn) patch(element, node.children);
  const typing = element === document.activeElement && element.matches("[type=text], textarea");
  for (const name of PROPERTIES) {
    if (name in props && element[name] !== props[name] && !typing) element[name] = props[name];
  }
}

function assign(element, name, value) {
  // A handler that happened to return false would cancel its event.
  if (name.startsWith("on")) element[name] = value && ((event) => void value(event));
  else if (name === "drawn") element[name] = value;
  else if (name === "style") for (const rule in value) element.style.setProperty(rule, value[rule]);
  else if (name === "key") return;
  else if (STATES.has(name)) element.setAttribute(name, value);
  else if (value === false || value == null) element.removeAttribute(name);
  else element.setAttribute(name, value);
}

// A message of the package's, in which `this` is a key or a value.
export function withCode(text) {
  return text
    .split(/`([^`]+)`/)
    .map((part, index) => (index % 2 ? h("code", null, part) : wholeAmounts(part)));
}

// A browser would break the line between the sign and the currency of -$2,806.
const wholeAmounts = (text) =>
  text
    .split(/(?<=^|[ (])([-−+][^ \d]{1,13}\d[\d,.]*)/)
    .map((part, index) => (index % 2 ? h("span", { class: "amount" }, part) : part));

export const capitalized = (text) => text[0].toUpperCase() + text.slice(1);
export const withPeriod = (text) => (/[.?]$/.test(text) ? text : `${text}.`);
export const sentence = (text) => text && capitalized(withPeriod(text));

export function button(label, onclick, props) {
  return h("button", { type: "button", onclick, ...props }, label);
}
