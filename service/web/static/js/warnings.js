// The service's warnings, each under a heading that a reader can scan.

import { el, prose } from "./dom.js";
import { words } from "./format.js";

/** A warning may carry `about`, the model or scenario that raised it. Repeats are shown once. */
export function warningList(warnings) {
  const distinct = Map.groupBy(warnings, ({ message }) => message);
  const items = [...distinct.values()].map(([{ code, message, about }, ...repeats]) => {
    const whose = about && !repeats.length ? ` (${about})` : "";
    return el("li", {}, el("b", {}, `${words(code)}${whose}.`), " ", prose(message));
  });
  return items.length > 0 && el("ul", { className: "warnings", ariaLabel: "Warnings" }, items);
}

/** The warnings of several { label, fit }. */
export const warningsOf = (entries) =>
  entries.flatMap(({ label, fit }) => fit.report.warnings.map((one) => ({ ...one, about: label })));
