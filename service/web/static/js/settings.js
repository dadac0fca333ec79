// What to forecast and how: the fields under Settings, named as the API names them.

import { $, el, fill, offer, offerGroups, onChange } from "./dom.js";
import { optionFields } from "./fields.js";
import { COUNTS, countsOf } from "./format.js";
import { grouped } from "./models.js";
import { periodOf } from "./rows.js";

const DATES = ["start", "end", "season_start", "season_end"];
const TEXTS = [...DATES, "period", "week_ends", "title", "disease"];
const NUMBERS = ["horizon", "threshold", "incomplete", "max_delay"];
const OF_ONE_TABLE = [...TEXTS, ...NUMBERS, "completeness"];
const USUAL_HORIZON = { day: 14, week: 4, month: 3 };

export class SettingsPanel {
  #form = $("#settings");
  #fields = this.#form.elements;
  #source;
  #options;

  constructor(models, onEdit) {
    this.models = models;
    const choice = ({ name, title }) => [name, `${title} (${name})`];
    offerGroups(
      this.#fields.model,
      grouped(models).map(([title, group]) => [title, group.map(choice)]),
    );
    this.#showModel();
    onChange(this.#form, ({ target }) => {
      const { model, period, horizon, threshold, incomplete, completeness } = this.#fields;
      if (target === model) this.#showModel();
      // A horizon of 14 days is not one of 14 weeks, nor is a day's threshold a week's.
      if (target === period) horizon.value = threshold.value = "";
      if (target === incomplete && target.value) completeness.value = "";
      if (target === completeness && target.value) incomplete.value = "";
      this.#showPeriod();
      onEdit();
    });
  }

  get model() {
    return this.models.find(({ name }) => name === this.#fields.model.value);
  }

  /** Dates, a horizon and a threshold suit one table, so they start afresh with the next. */
  use(source) {
    const { target, start, end } = this.#fields;
    const { series, upload, monitor } = source;
    const again = upload && upload === this.#source?.upload;
    if (this.#source?.monitor) this.#show({});
    this.#source = source;
    for (const name of again ? ["start", "end"] : OF_ONE_TABLE) this.#fields[name].value = "";
    const counts = COUNTS.filter((count) => series.some((one) => countsOf(one).includes(count)));
    const issued = source.issued?.forecasts.find((one) => one.target)?.target;
    const pairs = counts.map((count) => [count, count]);
    offer(target, pairs, issued, target.value, this.model.usual_target);
    const ends = series.flatMap(({ dates }) => [dates[0], dates.at(-1)]).sort();
    for (const input of [start, end]) Object.assign(input, { min: ends[0], max: ends.at(-1) });
    [start.value, end.value] = [start.min, end.max];
    if (monitor) this.#show(monitor.settings);
    $("#kept").hidden = !monitor;
    // A remembered last date would hide every week to come.
    end.disabled = Boolean(monitor);
    this.#showPeriod();
  }

  /** Every setting that the page has, with `undefined` for the server's default. */
  get values() {
    const fields = this.#fields;
    const read = (names, parse) =>
      names.map((name) => [name, fields[name].value ? parse(fields[name].value) : undefined]);
    const values = Object.fromEntries([
      ...read([...TEXTS, "model", "target"], String),
      ...read(NUMBERS, Number),
      ...read(["completeness"], shares),
    ]);
    const options = this.#options.values;
    values.options = Object.keys(options).length ? options : undefined;
    if (values.start === fields.start.min) values.start = undefined;
    if (values.end === fields.end.max) values.end = undefined;
    if (values.period !== "week") values.week_ends = undefined;
    if (!values.season_start || !values.season_end)
      values.season_start = values.season_end = undefined;
    if (values.threshold) values.threshold /= this.#scale;
    return values;
  }

  /** Proportions are typed and shown as percentages. */
  get #scale() {
    return this.#source.series[0].unit === "proportion" ? 100 : 1;
  }

  #show(settings) {
    const { model, threshold } = this.#fields;
    for (const name of OF_ONE_TABLE) {
      if (settings[name] != null) this.#fields[name].value = settings[name];
    }
    if (threshold.value) threshold.value = Number((threshold.value * this.#scale).toPrecision(12));
    model.value = settings.model ?? "auto";
    this.#showModel({ gaps: settings.gaps, ...settings.options });
  }

  #showPeriod() {
    const { period, horizon } = this.#fields;
    const [first] = this.#source.series;
    const summable = periodOf(first) === "day" && !first.unit;
    if (!summable) period.value = "";
    $("#summing").hidden = !summable;
    $("#week-ends").hidden = period.value !== "week";
    const shown = period.value || periodOf(first);
    horizon.placeholder = USUAL_HORIZON[shown];
    $("#horizon-unit").textContent = `(${shown}s)`;
    $("#threshold-unit").textContent = this.#scale > 1 ? "(%)" : `(a ${shown})`;
    for (const unit of document.querySelectorAll(".own-period")) {
      unit.textContent = `${periodOf(first)}s`;
    }
  }

  #showModel(values = { gaps: this.#options?.values.gaps }) {
    const { title, equation, source } = this.model;
    const more = [title, equation, source].map((text) => el("p", { className: "equation" }, text));
    fill($("#about-model"), el("details", {}, el("summary", {}, "Equation and source"), more));
    this.#options = optionFields($("#options"), this.model, values);
    // Every model has `fixed` and `gaps`; more than those are worth showing unasked.
    $("#options").parentElement.open = Object.keys(this.model.options_schema.properties).length > 2;
  }
}

/** "80 %, 50 %" or "0.8, 0.5". What is no number is left for the server to refuse. */
function shares(text) {
  const parts = text.split(/[\s,;%]+/).filter(Boolean);
  const percentages = text.includes("%") || parts.some((part) => part > 1);
  return parts.map((part) => (Number.isNaN(Number(part)) ? part : part / (percentages ? 100 : 1)));
}
