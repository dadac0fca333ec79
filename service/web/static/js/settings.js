// What to forecast: place, count, dates, horizon, and the model with its options.

import { $, el, fill, offer, onChange } from "./dom.js";
import { optionFields } from "./fields.js";

export const COUNTS = ["cases", "deaths", "recovered", "admissions"];

export const countsOf = (series) =>
  COUNTS.filter((count) => series[count]?.some((value) => value != null));

export class SettingsPanel {
  #form = $("#settings");
  #fields = this.#form.elements;
  #series = [];
  #options;

  constructor(models, onEdit) {
    this.models = models;
    offer(
      this.#fields.model,
      models.map(({ name }) => [name, name]),
      "auto",
    );
    this.#showModel();
    onChange(this.#form, ({ target }) => {
      if (target === this.#fields.place) this.#showPlace();
      if (target === this.#fields.model) this.#showModel();
      onEdit();
    });
  }

  get model() {
    return this.models.find(({ name }) => name === this.#fields.model.value);
  }

  /** A date range and a horizon suit one table, so they start afresh with the next. */
  use(series) {
    const { place, start, end, horizon } = this.#fields;
    const before = this.#place?.name;
    this.#series = series;
    const again = String(series.findIndex(({ name }) => name === before));
    offer(
      place,
      series.map(({ name }, at) => [at, name]),
      again,
    );
    $("#place-field").hidden = series.length < 2;
    start.value = end.value = horizon.value = "";
    this.#showPlace();
  }

  /** An empty horizon is the server's to choose, and counts in the data's own periods. */
  showHorizon({ points, period }) {
    this.#fields.horizon.placeholder = points.length;
    $("#period").textContent = `(${period}s)`;
  }

  get request() {
    const { target, start, end, horizon } = this.#fields;
    const series = this.#place;
    const options = this.#options.values;
    const unless = (usual, value) => (value && value !== usual ? value : undefined);
    return {
      model: this.model.name,
      series,
      target: target.value,
      start: unless(series.dates[0], start.value),
      end: unless(series.dates.at(-1), end.value),
      horizon: horizon.value ? Number(horizon.value) : undefined,
      options: Object.keys(options).length ? options : undefined,
    };
  }

  get #place() {
    return this.#series[this.#fields.place.value];
  }

  #showPlace() {
    const { target, start, end } = this.#fields;
    const counts = countsOf(this.#place).map((count) => [count, count]);
    offer(target, counts, target.value, this.model.usual_target);
    const [min, max] = [this.#place.dates[0], this.#place.dates.at(-1)];
    // A date that the user chose stays; one that only marked the old place's end moves.
    if (!start.value || start.value === start.min) start.value = min;
    if (!end.value || end.value === end.max) end.value = max;
    for (const input of [start, end]) Object.assign(input, { min, max });
  }

  #showModel() {
    const { title, equation, source } = this.model;
    const more = [el("p", { className: "equation" }, equation), el("p", {}, source)];
    const folded = el("details", {}, el("summary", {}, "Equation and source"), more);
    fill($("#about-model"), el("p", {}, title), folded);
    const { gaps } = this.#options?.values ?? {};
    this.#options = optionFields($("#options"), this.model, { gaps });
    // Every model has `fixed` and `gaps`; more than those are worth showing unasked.
    $("#options").parentElement.open = Object.keys(this.model.options_schema.properties).length > 2;
  }
}
