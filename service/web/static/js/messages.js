// The service's warnings and refusals. A setting that they name is called as the page calls it,
// and leads to its field.

import { $, button, el, prose } from "./dom.js";
import { COUNTS, plural, words } from "./format.js";

function fieldOf(setting) {
  const name = CSS.escape(setting.split(".").at(-1));
  const field = `:is([name=${name}], [data-name=${name}]):not([hidden] *)`;
  const boxes = ["dialog[open]", "#settings fieldset:enabled", "aside"];
  return boxes.map((box) => $(`${box} ${field}`)).find(Boolean);
}

/** The words of a label, without those of the control that it holds. */
const labelOf = (control) => (control.closest("label") ?? control).firstChild.textContent.trim();

/** Unfold whatever hides a control, and go to it. */
export function reveal(control) {
  for (let box = control; (box = box.parentElement.closest("details"));) box.open = true;
  control.scrollIntoView({ block: "nearest" });
  control.focus();
}

export const linked = (message) =>
  prose(message, (text) => {
    if (COUNTS.includes(text)) return text;
    const [, name, value] = text.match(/^([a-z_][\w.]*\w)(?:=(.*))?$/s) ?? [];
    const control = name && fieldOf(name);
    if (!control) return el("code", {}, text);
    const link = button(labelOf(control), () => reveal(fieldOf(name) ?? control), "link");
    return value ? [link, ": ", el("code", {}, value)] : link;
  });

export const problem = (error) =>
  el("div", { className: "problem", role: "alert" }, el("p", {}, linked(error.message)));

export const isGrave = ({ severity }) => severity !== "info";

/** A warning may carry `about`, the model or the places that raised it. Repeats are shown once. */
export function warningList(warnings) {
  const distinct = [...Map.groupBy(warnings, ({ message }) => message).values()];
  const item = ([{ code, message, about }, ...repeats]) => {
    const whose = about && !repeats.length ? ` (${about})` : "";
    return el("li", {}, el("b", {}, `${words(code)}${whose}.`), " ", linked(message));
  };
  const { grave, mild } = Object.groupBy(distinct, ([one]) => (isGrave(one) ? "grave" : "mild"));
  const box = (className, title, found) =>
    found &&
    el(
      "section",
      { className, ariaLabel: title, tabIndex: -1 },
      el("h3", {}, title),
      el("ul", {}, found.map(item)),
    );
  return (
    distinct.length > 0 &&
    el("div", {}, box("warnings", "Check this", grave), box("notes", "For your information", mild))
  );
}

/** For a heading: a button that leads to what a `warningList` says must be checked. */
export function checkLink(list) {
  const box = list && $(".warnings", list);
  const count = box && box.lastChild.children.length;
  return box && button(`${plural(count, "thing")} to check`, () => reveal(box), "flag doubt");
}

/** The warnings of several { label, fit }. */
export const warningsOf = (entries) =>
  entries.flatMap(({ label, fit }) => fit.report.warnings.map((one) => ({ ...one, about: label })));
