// The Scenarios tab: one model under two sets of options, on one chart.

import { $, card, el, hint } from "./dom.js";
import { estimatesSideBySide } from "./estimates.js";
import { optionFields } from "./fields.js";
import { overlayChart } from "./figures.js";
import { fit } from "./fits.js";
import { show } from "./format.js";
import { warningList, warningsOf } from "./messages.js";
import { outlook } from "./trend.js";
import { View } from "./view.js";

export class ScenariosTab {
  view = new View($("#scenarios"), draw);
  #form = $("#scenarios form");
  #request;
  #sides;
  #start;

  constructor() {
    this.#form.onsubmit = async (event) => {
      event.preventDefault();
      await this.view.compute(() => Promise.all(this.#sides.map((side) => this.#fit(side))));
      this.view.output.firstChild?.scrollIntoView({ block: "nearest" });
    };
  }

  use({ request, model }) {
    this.#request = request;
    this.view.clear();
    // What the user typed here outlasts a change of place, dates or horizon.
    const start = JSON.stringify([request.model, request.options]);
    if (start === this.#start) return;
    this.#start = start;
    this.#sides = [...this.#form.querySelectorAll("fieldset")].map((side) => ({
      label: $("legend", side).textContent,
      fields: optionFields($("div", side), model, request.options),
    }));
  }

  async #fit({ label, fields }) {
    try {
      return { label, fit: await fit({ ...this.#request, options: fields.values }) };
    } catch (error) {
      throw new Error(`${label}: ${error.message}`);
    }
  }
}

function draw(entries, display) {
  const [a, b] = entries.map(({ fit }) => flatOptions(fit.report));
  const differing = Object.keys({ ...a, ...b }).filter((name) => !same(a[name], b[name]));
  const summary = ({ label, fit }, at) => {
    const own = differing.map(
      (name) => `${name.replaceAll("_", " ")} ${optionText([a, b][at][name])}`,
    );
    const title = el("b", {}, label, own.length > 0 && `, ${own.join(", ")}`, ". ");
    return el("p", { className: "trend" }, title, outlook(fit, display.kind));
  };
  const estimates = estimatesSideBySide(entries);
  return [
    card(
      `Two scenarios of ${entries[0].fit.report.model}`,
      !differing.length &&
        hint("Both have the same options. Change one above to see a difference."),
      entries.map(summary),
      overlayChart(entries, display),
      warningList(warningsOf(entries)),
    ),
    estimates && card("Estimates, with 95 % intervals", estimates),
  ];
}

const flatOptions = ({ options: { fixed, ...others } }) => ({ ...others, ...fixed });

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

function optionText(value) {
  if (value == null) return "not set";
  return typeof value === "string" ? show(value) : JSON.stringify(value);
}
