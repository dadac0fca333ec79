// Form fields made from JSON Schema. An empty field leaves its value to the server's default.

import { el, fill, offer, prose } from "./dom.js";
import { words } from "./format.js";

const LABELS = {
  cumulative: "running totals",
  incident: "new counts",
  dmy: "day, month, year",
  mdy: "month, day, year",
  ymd: "year, month, day",
  true: "yes",
  false: "no",
};
let made = 0;

export const choiceLabel = (value) => LABELS[value] ?? String(value);

/** With the word that the service's messages use for it. */
const spelled = (value) =>
  typeof value === "string" && value in LABELS ? `${LABELS[value]} (${value})` : choiceLabel(value);

export class Fields {
  #readers = new Map();

  /** One field for each entry of `schemas`, inside `box`. `root` is where references lead. */
  constructor(box, schemas, root, values = {}) {
    this.box = box;
    const elements = Object.entries(schemas).map(([name, schema]) => {
      const { element, read } = field(name, schema, root, values[name]);
      this.#readers.set(name, read);
      return element;
    });
    fill(box, elements);
  }

  get values() {
    const entries = [...this.#readers].map(([name, read]) => [name, read()]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  control(name) {
    return [...this.box.querySelectorAll("[name]")].find((control) => control.name === name);
  }
}

/** Gives { element, read }. A value that is a record or a list gets fields for both. */
function field(name, schema, root, value) {
  const title = schema.label ?? words(name);
  const forms = alternatives(schema, root);
  const record = forms.find((form) => form.properties);
  const others = forms.filter((form) => form !== record);
  if (!record) return single(name, title, schema, forms, value);
  if (!others.length) return group(name, title, record, root, value);
  const [listed, named] = Array.isArray(value) ? [value] : [undefined, value];
  const parts = Object.keys(record.properties).join(" and ");
  const byName = group(name, `${title} by ${parts}`, record, root, named);
  const asList = single(name, `${title} as a list`, schema, others, listed);
  return { element: [byName.element, asList.element], read: () => byName.read() ?? asList.read() };
}

function single(name, title, schema, forms, value) {
  const [control, parse] = controlFor(forms, schema.default);
  control.name = name;
  control.value = value === undefined ? "" : textOf(value);
  // A number field with text in it reads as empty; sending some text gets it refused by name.
  const text = () => (control.validity.badInput ? "not valid" : control.value.trim());
  const id = `field-${made++}`;
  const about = schema.description && el("small", { id }, prose(schema.description));
  if (about) control.setAttribute("aria-describedby", id);
  return {
    element: el("div", { className: "field" }, el("label", {}, title, control), about),
    read: () => (text() ? parse(text()) : undefined),
  };
}

function group(name, title, schema, root, values) {
  const inner = new Fields(el("div", { className: "pair" }), schema.properties, root, values);
  const summary = el("summary", { "data-name": name }, title);
  return {
    element: el("details", { open: values !== undefined }, summary, inner.box),
    read: () => (Object.keys(inner.values).length ? inner.values : undefined),
  };
}

/** The fields of a model's options, from its entry in GET /models. */
export function optionFields(box, model, values) {
  const { fixed, ...schemas } = model.options_schema.properties;
  if (model.parameters.length) {
    const numbers = model.parameters.map((name) => [name, { type: "number", label: name }]);
    schemas.fixed = { label: "Hold parameters fixed", properties: Object.fromEntries(numbers) };
  }
  const { gaps, ...own } = schemas;
  return new Fields(box, { ...own, gaps: { ...gaps, ...GAPS } }, model.options_schema, values);
}

const GAPS = {
  label: "Dates without a report",
  description: "`missing`: unknown. `zero`: none were new. `accumulate`: the next report has them.",
};

/** The forms that a value may take, without null. */
function alternatives(schema, root) {
  const target = schema.$ref
    ?.split("/")
    .slice(1)
    .reduce((node, key) => node[key], root);
  const nested = target ? [target] : (schema.anyOf ?? schema.oneOf);
  if (nested) return nested.flatMap((form) => alternatives(form, root));
  return schema.type === "null" ? [] : [schema];
}

/** A control, and the function that turns its text into a value. */
function controlFor(forms, usual) {
  const [{ type, format, items, enum: listed }] = forms;
  const placeholder = usual == null ? "" : textOf(usual);
  const input = (properties) => el("input", { placeholder, spellcheck: false, ...properties });
  const choices = type === "boolean" ? [true, false] : listed;
  if (forms.length > 1) return [input({}), looseJson];
  if (choices) {
    const select = el("select");
    const unset = ["", usual == null ? "automatic" : `default: ${choiceLabel(usual)}`];
    offer(select, [unset, ...choices.map((choice) => [choice, spelled(choice)])]);
    return [select, (text) => choices.find((choice) => String(choice) === text)];
  }
  if (type === "number" || type === "integer") {
    return [input({ type: "number", step: type === "number" ? "any" : 1 }), looseJson];
  }
  if (type === "string") return [input({ type: format === "date" ? "date" : "text" }), String];
  if (items?.type !== "string") return [input({}), looseJson];
  const lines = (text) =>
    text
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
  return [el("textarea", { rows: 2, placeholder: "one per line", spellcheck: false }), lines];
}

const textOf = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

/** JSON, or a list without its brackets. Anything else is left for the server to refuse. */
function looseJson(text) {
  if (Number.isFinite(Number(text))) return Number(text);
  for (const attempt of [text, `[${text}]`]) {
    try {
      return JSON.parse(attempt);
    } catch {}
  }
  return text;
}
