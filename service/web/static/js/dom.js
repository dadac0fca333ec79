// Building blocks of the page. Strings only ever become text nodes, never markup.

export const $ = (selector, within = document) => within.querySelector(selector);

/** An element with the given properties (names with a dash: attributes) and children. */
export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (value == null) continue;
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  fill(element, children);
  return element;
}

export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Replace an element's children. Nested lists are flattened, and empty entries dropped. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** Offer [value, label] pairs, and select the first of `wanted` that is among them. */
export function offer(select, pairs, ...wanted) {
  fill(
    select,
    pairs.map(([value, label]) => new Option(label, value)),
  );
  const values = pairs.map(([value]) => String(value));
  select.value = wanted.find((value) => values.includes(value)) ?? values[0];
}

/** Offer [title, pairs] groups. Empty ones are left out. */
export function offerGroups(select, groups) {
  const group = ([label, pairs]) =>
    pairs.length > 0 &&
    el(
      "optgroup",
      { label },
      pairs.map(([value, text]) => new Option(text, value)),
    );
  fill(select, groups.map(group));
}

export const hint = (...text) => el("p", { className: "hint" }, text);

export const card = (title, ...children) =>
  el("section", { className: "card" }, el("h2", {}, title), children);

export const foldedCard = (title, ...children) =>
  el("details", { className: "card" }, el("summary", {}, title), children);

/** The service's messages put names in backticks. */
export const prose = (message, name = (text) => el("code", {}, text)) =>
  message.split("`").map((part, at) => (at % 2 ? name(part) : part));

export const button = (text, onclick, className) =>
  el("button", { type: "button", onclick, className }, text);

/** A table whose first column names the rows. It scrolls sideways on a narrow screen. */
export function table(header, rows) {
  const row = ([name, ...cells]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, name),
      cells.map((cell) => el("td", {}, cell)),
    );
  const head = el(
    "tr",
    {},
    header.map((name) => el("th", { scope: "col" }, name)),
  );
  const grid = el("table", {}, el("thead", {}, head), el("tbody", {}, rows.map(row)));
  return el("div", { className: "scroll", tabIndex: 0 }, grid);
}

/** Open a dialog. Resolves to what its field named "text" holds, or to null if cancelled. */
export function ask(dialog) {
  const form = $("form", dialog);
  form.reset();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? (form.elements.text?.value ?? "") : null);
  });
}

/** Fields act when they change, so Enter must not also send the form. */
export function onChange(form, listener) {
  form.onchange = listener;
  form.onsubmit = (event) => event.preventDefault();
}
