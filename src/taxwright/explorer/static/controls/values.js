// Values as they are typed and shown. What is not understood stays text, for the server to explain.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const GROUPED = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const SCALARS = ["rate", "number", "integer", "text"];

// The definition of a value that may be anything.
export const OPEN = {
  title: "",
  description: "",
  forms: [],
  choices: [],
  keys: [],
  default_text: "",
};

export const has = (definition, ...forms) => forms.some((form) => definition.forms.includes(form));
export const isScalar = (definition) =>
  has(definition, ...SCALARS) || definition.choices.length > 0;
export const isPercent = (definition) =>
  has(definition, "rate") && !has(definition, "number", "text");
export const rounded = (value) => Number(value.toPrecision(12));

// A scenario may give a rate as "24.8%".
export function numberIn(value) {
  if (typeof value === "number") return value;
  const digits = typeof value === "string" && value.endsWith("%") && value.slice(0, -1).trim();
  return digits && NUMBER.test(digits) ? rounded(digits / 100) : undefined;
}

export function written(value, definition) {
  if (value == null) return "";
  if (
    Array.isArray(value) &&
    value.length &&
    !value.some((each) => each instanceof Object || /[,;]/.test(each))
  ) {
    return value.map((each) => written(each, definition).replaceAll(",", "")).join(", ");
  }
  const pairs = value.constructor === Object && !definition.forms.length && Object.entries(value);
  if (
    pairs?.length &&
    pairs.flat().every((each) => !(each instanceof Object) && !/[,;=<>!]/.test(each))
  ) {
    return pairs.map(([name, each]) => `${name} = ${each}`).join(", ");
  }
  if (value instanceof Object) return JSON.stringify(value).replaceAll(",", ", ");
  if (isPercent(definition) && numberIn(value) !== undefined)
    return String(rounded(100 * numberIn(value)));
  const isLarge =
    typeof value === "number" &&
    Math.abs(value) >= (has(definition, "number") ? 1e3 : 1e4) &&
    Math.abs(value) < 1e15;
  return isLarge ? value.toLocaleString("en", { maximumFractionDigits: 10 }) : String(value);
}

export function parsed(typed, definition) {
  const text = typed.trim();
  if (!text) return undefined;
  if (/^[[{]/.test(text)) {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  const isOpen = !definition.forms.length;
  if (!has(definition, "list") && !isOpen) return scalar(text, definition);
  const parts = text
    .split(/,\s+|;/)
    .flatMap((part) => (GROUPED.test(part.trim()) ? part : part.split(",")));
  const pairs = parts.map((part) =>
    part
      .match(/^([^=<>!]+)=(.+)$/)
      ?.slice(1)
      .map((side) => side.trim()),
  );
  if (isOpen && pairs.every(Boolean))
    return Object.fromEntries(pairs.map(([name, each]) => [name, scalar(each, definition)]));
  const values = parts.filter((part) => part.trim()).map((part) => scalar(part.trim(), definition));
  return values.length === 1 && (isOpen || definition.lone) ? values[0] : values;
}

function scalar(text, definition) {
  const isOpen = !definition.forms.length;
  if (/^(true|false)$/.test(text) && (isOpen || definition.choices.includes(true)))
    return text === "true";
  if (!isOpen && !has(definition, "rate", "number", "integer")) return text;
  const plain = text.replace("−", "-");
  if (isPercent(definition)) {
    const digits = plain.replace(/\s*%$/, "").replace(",", ".");
    return NUMBER.test(digits) && isFinite(digits) ? rounded(digits / 100) : text;
  }
  const digits = GROUPED.test(plain) ? plain.replaceAll(",", "") : plain;
  return NUMBER.test(digits) && isFinite(digits) ? Number(digits) : text;
}
