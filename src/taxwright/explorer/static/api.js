// Requests to the server. Addresses are relative, so each carries the token in the page's own.

class Refusal extends Error {
  constructor(details) {
    super(details.problem);
    this.details = details;
  }
}

export function explain(error) {
  if (error instanceof Refusal) return error.details;
  return {
    problem: "the explorer does not answer",
    fix: "See whether `taxwright explore` is still running",
  };
}

export async function request(path, options) {
  const response = await fetch(`api/${path}`, options);
  if (response.ok) return response;
  const text = await response.text();
  throw new Refusal(response.status === 400 ? JSON.parse(text).error : { problem: text });
}

export const ask = async (path, options) => (await request(path, options)).json();

export async function* messages(path, body, signal) {
  const response = await request(path, { method: "POST", body: JSON.stringify(body), signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = part.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}
