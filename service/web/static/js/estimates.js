// Parameters and derived values in a table, for one fit or for several side by side.

import { el, table } from "./dom.js";
import { chanceText, range, show, words } from "./format.js";

const NAMES = { level: "Level", probability_rising: "Chance that the latest reports were rising" };

/** Symbols such as R0 and rho1 keep their spelling; phrases are spelt out. */
const nameOf = (name) => NAMES[name] ?? (name.includes("_") ? words(name) : name);

const estimatesOf = ({ derived, parameters }) => ({ ...derived, ...parameters });

function heading(name, { unit }) {
  return [nameOf(name), unit && unit !== "date" && el("small", {}, ` (${unit})`)];
}

const estimateText = (name, { estimate }) =>
  name.startsWith("probability") && estimate != null ? chanceText(estimate) : show(estimate);

function interval({ estimate, lower, upper, fixed }) {
  if (fixed) return "held fixed";
  return lower === estimate && upper === estimate ? "–" : range(lower, upper);
}

export function estimateTable(report) {
  const entries = Object.entries(estimatesOf(report));
  const papers = entries.some(([, value]) => value.paper_interval);
  const rows = entries.map(([name, value]) => [
    heading(name, value),
    estimateText(name, value),
    interval(value),
    ...(papers ? [el("small", {}, interval(value.paper_interval ?? {}))] : []),
  ]);
  const header = ["Quantity", "Estimate", "95 % interval"];
  return rows.length > 0 && table(papers ? [...header, "By the paper's method"] : header, rows);
}
