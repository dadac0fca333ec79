// The ways in which a table can be read, as small charts to click.

import { el } from "./dom.js";
import { show } from "./format.js";
import { sparkOf } from "./spark.js";

/** `choose` is given the query of the reading that is clicked. */
export function offers(readings, choose) {
  const card = ({ query, description, preview }) => {
    const latest = preview.latest.map((value) => (value === null ? "–" : show(value))).join("; ");
    return el(
      "button",
      { type: "button", className: "offer", onclick: () => choose(query) },
      el("b", {}, description),
      sparkOf(preview.recent),
      el("small", {}, `Latest${preview.name && ` in ${preview.name}`}: ${latest}`),
      el("small", {}, `${show(preview.series)} series, ${show(preview.first)} to ${show(preview.last)}`),
    );
  };
  return el("div", { className: "offers" }, readings.map(card));
}
