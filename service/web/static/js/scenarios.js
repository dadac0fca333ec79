// The Scenarios tab: one fit, and what would follow if one of its levers were moved.

import { chart } from "./chart.js";
import { $, card, el, fill, hint, prose, table } from "./dom.js";
import { Fields } from "./fields.js";
import { OVERLAY_STYLES, overlayChart } from "./figures.js";
import { fit } from "./fits.js";
import { dayOf, range, show, words } from "./format.js";
import { warningList } from "./messages.js";
import { lastTotal } from "./rows.js";
import { View } from "./view.js";

const [AS_FITTED, SCENARIO] = ["As fitted", "Scenario"];

export class ScenariosTab {
  view = new View($("#scenarios"), draw);
  #form = $("#scenarios form");
  #request;
  #fields;

  constructor() {
    this.#form.onsubmit = async (event) => {
      event.preventDefault();
      await this.view.compute(() => this.#fit());
      this.view.output.firstChild?.scrollIntoView({ block: "nearest" });
    };
  }

  use({ request, model }) {
    // What the user typed here outlasts a change of place, dates or horizon.
    const same = request.model === this.#request?.model;
    this.#request = request;
    this.view.clear();
    if (same) return;
    const schemas = Object.fromEntries(model.levers.map((lever) => [lever.name, schema(lever)]));
    this.#fields = new Fields(el("div", { className: "fields" }), schemas);
    fill(
      this.#form,
      el("h2", {}, "What if?"),
      model.levers.length ? levers(this.#fields, model) : noLevers(model),
    );
  }

  async #fit() {
    const scenario = this.#fields.values;
    if (!Object.keys(scenario).length) throw new Error("Fill in at least one field to change.");
    return fit({ ...this.#request, scenario });
  }
}

const nameOf = (name) => (name.includes("_") ? words(name) : name);

const schema = ({ name, type, description }) => ({
  label: nameOf(name),
  description,
  ...(type === "date" ? { type: "string", format: "date" } : { type }),
});

const levers = (fields, { name }) => [
  hint(
    `The model ${name} is fitted once, as under Settings. What you fill in here is then changed, `,
    "and all else stays as fitted.",
  ),
  fields.box,
  el("div", { className: "actions" }, el("button", { className: "primary" }, "Draw the scenario")),
];

const noLevers = ({ name }) =>
  hint(
    `The model ${name} has nothing that a scenario can change. Under Settings, choose two-phase `,
    "to move the date of measures, or renewal to try another reproduction number.",
  );

function draw(result, display) {
  const { report } = result;
  const { scenario } = report;
  const changes = Object.entries(scenario.changed).map(
    ([name, value]) => `${name.replaceAll("_", " ")} ${show(value)}`,
  );
  return [
    card(
      [SCENARIO, el("small", {}, `${report.model}, with ${changes.join(" and ")}`)],
      el("p", { className: "trend" }, summary(result)),
      forecasts(result, display),
      warningList(report.warnings),
    ),
    card("The model's curves, with and without the change", curves(report)),
    estimates(report),
  ];
}

function summary({ report: { scenario, target, forecast } }) {
  const { estimate, lower, upper } = scenario.difference.total_at_horizon;
  const change = (value) => `${show(Math.abs(value))} ${value < 0 ? "fewer" : "more"}`;
  const amount = `${change(estimate)} ${target}`;
  const ends = (estimate < 0 ? [upper, lower] : [lower, upper]).map(change);
  return [
    el("b", {}, `By ${show(forecast.points.at(-1).date)}, the change means about ${amount}.`),
    ` The 95 % interval runs from ${ends.join(" to ")}.`,
    ` The change acts after ${show(scenario.acts_after)}.`,
  ];
}

function forecasts(result, display) {
  const { report } = result;
  const { kind } = display;
  const forecast = (result.forecasts[kind].scenario ?? report.scenario).forecast;
  // A change in the past gives the scenario a total of its own, from which its fan opens.
  const total = lastTotal(result).value + report.scenario.difference.total_so_far.estimate;
  const changed = {
    request: { series: { dates: [report.input.end], [report.target]: [total] } },
    report,
    forecasts: { [kind]: forecast },
  };
  return overlayChart(
    [
      { label: AS_FITTED, fit: result },
      { label: SCENARIO, fit: changed },
    ],
    display,
  );
}

function curves({ scenario, fitted, curves, input, target }) {
  const what = input.kind === "cumulative" ? `Cumulative ${target}` : `New ${target}`;
  const pairs = [
    [what, fitted, scenario.curve.filter(({ date }) => date <= input.end)],
    ...Object.keys(curves).map((name) => [words(name), curves[name], scenario.curves[name]]),
  ];
  const layer = (points, at) => ({
    label: [AS_FITTED, SCENARIO][at],
    ...OVERLAY_STYLES[at],
    bands: [{ level: 0.95, opacity: 0.07 }],
    rows: points.map(({ date, estimate, lower, upper }) => ({
      day: dayOf(date),
      value: estimate,
      bounds: [[lower, upper]],
    })),
  });
  const origin = dayOf(input.end);
  const charts = pairs.map(([label, ...sides]) =>
    chart(sides.map(layer), { label, origin, height: 240 }),
  );
  return el("div", { className: "curves" }, charts);
}

function estimates({ derived, scenario }) {
  const cell = (value, unit = "") =>
    value && [
      show(value.estimate) + (value.estimate == null ? "" : unit),
      value.lower !== value.upper && el("small", {}, range(value.lower, value.upper)),
    ];
  const rows = Object.entries(scenario.difference).map(([name, change]) => [
    nameOf(name),
    cell(derived[name]),
    cell(scenario.derived[name]),
    cell(change, change.unit === "days" ? " days" : ""),
  ]);
  return card(
    "Differences, with 95 % intervals",
    table(["Quantity", AS_FITTED, SCENARIO, "Difference"], rows),
    hint(prose("All but `total_at_horizon` assume that the model is right.")),
  );
}
