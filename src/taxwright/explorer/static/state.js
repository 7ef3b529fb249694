// All that the page knows. A path is a list of names and positions within a scenario's keys.

export const state = { index: null, scenario: null, notice: null, dropped: null };

export function begin(scenario) {
  Object.assign(state, {
    scenario,
    keys: structuredClone(scenario?.keys),
    revision: (state.revision ?? 0) + 1, // counts changes; a result answers one of them
    changed: null, // the path of the latest one
    result: null,
    error: null,
    fault: null, // where the latest error stood
    progress: null,
    inputs: null, // how the files were last read
    resolved: null, // the last valid keys, with their defaults
    laws: {}, // the brackets that each schedule's key was last read as
    tables: null,
    pinned: null,
    tab: "findings",
    leading: new Map(),
    view: new Map(), // what is folded open, and which group of a schedule is shown
    menu: false,
  });
}

export const isCurrent = () => !state.error && state.result?.revision === state.revision;
export const isTable = (value) => value?.constructor === Object;
export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
export const dotted = (path) =>
  path
    .map((p) => (Number.isInteger(p) ? `[${p + 1}]` : `.${p}`))
    .join("")
    .slice(1);

export function at(root, path) {
  const step = (value, name) =>
    value instanceof Object && Object.hasOwn(value, name) ? value[name] : undefined;
  return path.reduce(step, root);
}

export const given = (path) => at(state.keys, path);

// Undefined removes the key. The keys are never altered in place, so a run keeps its own.
export function withValue(value, path, entry, resolved = state.resolved) {
  if (!path.length) return entry;
  const [name, ...rest] = path;
  const inner = withValue(at(value, [name]), rest, entry, at(resolved, [name]) ?? null);
  if (Number.isInteger(name)) {
    const list = [value ?? resolved ?? []].flat();
    list.splice(name, 1, ...(inner === undefined ? [] : [inner]));
    return list;
  }
  const table = { ...spelledOut(value, resolved), [name]: inner };
  if (inner === undefined) delete table[name];
  return table;
}

// A lone value may stand for a table of keys, as a file's name does.
function spelledOut(value, resolved) {
  if (value === undefined || isTable(value)) return value;
  return isTable(resolved) && !("file" in resolved) ? resolved : { file: value };
}

let draw = () => {};
let drawing = false;
export const drawWith = (listener) => (draw = listener);

// Removing a control that has the focus makes it ask for the drawing that is under way.
export function render() {
  if (drawing) return;
  drawing = true;
  try {
    draw();
  } finally {
    drawing = false;
  }
}

export function show(changes) {
  Object.assign(state, changes);
  render();
}
