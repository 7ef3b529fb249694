// From a change to its answer. One run is under way at a time, and a slow one is given up.

import { explain, messages } from "./api.js";
import { locate } from "./problems.js";
import { at, render, show, state, withValue } from "./state.js";

export const TYPING_MS = 600;
// A run this young is left to finish, so that a quick model follows a slider while it is dragged.
const PATIENCE_MS = 200;

let active = null;
let timer = null;
let due = false;

export function change(path, value, delay = 0) {
  state.keys = withValue(state.keys, path, value);
  state.changed = path;
  rerun(delay);
}

export function rerun(delay = 0) {
  state.revision += 1;
  state.since = performance.now();
  due = false;
  clearTimeout(timer);
  if (delay) timer = setTimeout(start, delay);
  else start();
  render();
}

export function stop() {
  clearTimeout(timer);
  active?.controller.abort();
  [active, due] = [null, false];
}

function start() {
  const wait = active ? active.started + PATIENCE_MS - performance.now() : 0;
  if (wait > 0) {
    due = true;
    timer = setTimeout(start, wait);
    return;
  }
  stop();
  active = { controller: new AbortController(), started: performance.now() };
  follow(active);
}

async function follow(own) {
  const { revision, keys, scenario, pinned } = state;
  const body = { scenario: scenario.name, keys, pinned: pinned?.run };
  let outcome = null;
  try {
    for await (const message of messages("runs", body, own.controller.signal)) {
      if (active !== own) return;
      if (message.progress) state.progress = message.progress;
      else if (message.inputs) read(message.inputs, keys);
      else outcome = message;
    }
  } catch (error) {
    outcome = { error: explain(error) };
  }
  if (active !== own) return;
  active = null;
  if (due) start();
  const { result, error = explain() } = outcome ?? {};
  if (result) {
    Object.assign(result, { revision, keys, resolved: state.resolved, laws: state.laws });
    show({ result, error: null, fault: null, progress: null });
  } else if (revision === state.revision) {
    show({ error: locate({ ...error, revision }), progress: null });
  }
}

function read(inputs, keys) {
  const laws = Object.entries(inputs.schedules).map(([key, law]) => [
    key,
    { law, source: at(keys, key.split(".")) },
  ]);
  state.laws = { ...(inputs.resolved ? {} : state.laws), ...Object.fromEntries(laws) };
  state.inputs = { ...inputs, keys };
  state.resolved = inputs.resolved ?? state.resolved;
  // An earlier error does not stand over a long run of settings that have been accepted.
  if (inputs.resolved && keys === state.keys) state.error = null;
  if (!state.result) render();
}
