// Parameters and derived values in a table, for one fit or for several side by side.

import { el, table } from "./dom.js";
import { range, show, words } from "./format.js";

/** Symbols such as R0 and rho1 keep their spelling; phrases are spelt out. */
export const nameOf = (name) => (name.includes("_") ? words(name) : name);

const estimatesOf = ({ derived, parameters }) => ({ ...derived, ...parameters });

function heading(name, { unit }) {
  return [nameOf(name), unit && unit !== "date" && el("small", {}, ` (${unit})`)];
}

function interval({ lower, upper, fixed, paper_interval: paper }) {
  const papers = paper && el("small", {}, `the paper's method: ${range(paper.lower, paper.upper)}`);
  return [fixed ? "held fixed" : range(lower, upper), papers];
}

export function estimateTable(report) {
  const rows = Object.entries(estimatesOf(report)).map(([name, value]) => [
    heading(name, value),
    show(value.estimate),
    interval(value),
  ]);
  return rows.length > 0 && table(["Quantity", "Estimate", "95 % interval"], rows);
}

/** `entries` are { label, fit }. */
export function estimatesSideBySide(entries) {
  const sides = entries.map(({ fit }) => estimatesOf(fit.report));
  const cell = (value) => value && [show(value.estimate), el("small", {}, interval(value)[0])];
  const rows = Object.entries(Object.assign({}, ...sides)).map(([name, value]) => [
    heading(name, value),
    ...sides.map((side) => cell(side[name])),
  ]);
  return rows.length > 0 && table(["Quantity", ...entries.map(({ label }) => label)], rows);
}
