// The service's warnings and refusals. A setting that they name leads to its field.

import { $, button, el, prose } from "./dom.js";
import { words } from "./format.js";

function fieldOf(setting) {
  const name = CSS.escape(setting.split(".").at(-1));
  return $(`aside :is([name=${name}], [data-name=${name}]):not([hidden] *)`);
}

/** Unfold whatever hides a control, and go to it. */
export function reveal(control) {
  for (let box = control; (box = box.parentElement.closest("details"));) box.open = true;
  control.focus();
}

const linked = (message) =>
  prose(message, (name) => {
    const code = el("code", {}, name);
    const isSetting = /^[\w.]*\w$/.test(name) && fieldOf(name);
    return isSetting ? button(code, () => reveal(fieldOf(name)), "link") : code;
  });

export const problem = (error) =>
  el("div", { className: "problem", role: "alert" }, el("p", {}, linked(error.message)));

/** A warning may carry `about`, the model or scenario that raised it. Repeats are shown once. */
export function warningList(warnings) {
  const distinct = Map.groupBy(warnings, ({ message }) => message);
  const items = [...distinct.values()].map(([{ code, message, about }, ...repeats]) => {
    const whose = about && !repeats.length ? ` (${about})` : "";
    return el("li", {}, el("b", {}, `${words(code)}${whose}.`), " ", linked(message));
  });
  return items.length > 0 && el("ul", { className: "warnings", ariaLabel: "Warnings" }, items);
}

/** The warnings of several { label, fit }. */
export const warningsOf = (entries) =>
  entries.flatMap(({ label, fit }) => fit.report.warnings.map((one) => ({ ...one, about: label })));
