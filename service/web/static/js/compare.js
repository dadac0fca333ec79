// The Compare tab: a backtest of several models, and their forecasts on one chart.

import { $, card, el, fill, hint, table } from "./dom.js";
import { OVERLAY_STYLES, overlayChart } from "./figures.js";
import { bodyOf, fit } from "./fits.js";
import { countsOf, percent, plural, show } from "./format.js";
import { runJob } from "./jobs.js";
import { warningList, warningsOf } from "./messages.js";
import { grouped } from "./models.js";
import { View } from "./view.js";

const USUAL = ["auto", "baseline", "renewal", "generalized-logistic"];

export class CompareTab {
  view = new View($("#compare"), draw);
  #form = $("#compare form");
  #running = $(".running", this.#form);
  #request;

  constructor(models) {
    this.models = models;
    const choice = ({ name, title }) => {
      const box = el("input", { type: "checkbox", value: name });
      return el(
        "label",
        { className: "check" },
        box,
        el("span", {}, title, " ", el("small", {}, name)),
      );
    };
    const group = ([title, members]) =>
      el("fieldset", {}, el("legend", {}, title), members.map(choice));
    fill($(".choices", this.#form), grouped(models).map(group));
    this.#form.elements.cancel.onclick = () => this.#stop();
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.view.compute((signal) => this.#compare(signal));
    };
  }

  use({ request }) {
    const otherModel = request.model !== this.#request?.model;
    this.#request = request;
    this.#stop();
    const counts = countsOf(request.series);
    this.#boxes.forEach((box) => {
      const { needs } = this.models.find(({ name }) => name === box.value);
      box.disabled = !needs.every((count) => counts.includes(count));
      if (otherModel) box.checked = [...USUAL, request.model].includes(box.value);
    });
  }

  get #boxes() {
    return [...this.#form.querySelectorAll("[type=checkbox]")];
  }

  #stop() {
    this.view.clear();
    this.#running.hidden = true;
  }

  async #compare(signal) {
    const { model, options, ...data } = this.#request;
    const models = this.#boxes
      .filter((box) => box.checked && !box.disabled)
      .map((box) => box.value);
    if (!models.length) throw new Error("Tick at least one model.");
    // The chosen model keeps its options. The others share only its reading of gaps.
    const optionsOf = (name) => (name === model ? options : { gaps: options?.gaps }) ?? {};
    const byModel = Object.fromEntries(models.map((name) => [name, optionsOf(name)]));
    try {
      this.#progress({ done: 0, total: 0 });
      const body = { type: "backtest", ...bodyOf(data), models, options: byModel };
      const reply = await runJob({ body }, signal, (progress) => this.#progress(progress));
      const backtest = await reply.json();
      const requests = backtest.scores.map(({ model }) => ({
        ...data,
        model,
        options: byModel[model],
      }));
      return { backtest, ...(await bestFits(requests, signal)) };
    } finally {
      if (!signal.aborted) this.#running.hidden = true;
    }
  }

  #progress({ done, total }) {
    this.#running.hidden = false;
    Object.assign($("progress", this.#running), { max: total || 1, value: done });
    $("[role=status]", this.#running).textContent = total ? `${done} of ${total} done` : "Starting";
  }
}

/** Fits in order of rank, as many as one chart can show. */
async function bestFits(requests, signal) {
  const [entries, refusals] = [[], []];
  for (const request of requests) {
    if (entries.length === OVERLAY_STYLES.length || signal.aborted) break;
    try {
      entries.push({ label: request.model, fit: await fit(request) });
    } catch ({ message }) {
      refusals.push({ code: "no_forecast", message, about: request.model });
    }
  }
  return { entries, refusals };
}

function draw({ backtest, entries, refusals }, display) {
  const origins = new Set(backtest.origins.map(({ origin }) => origin)).size;
  const header = ["Model", "Error against baseline", "WIS", "Mean absolute error"];
  const rows = backtest.scores.map((score) => [
    score.model,
    ...[score.relative_wis, score.wis, score.mae].map(show),
    ...[score.coverage_50, score.coverage_95].map(percent),
    show(score.failed),
  ]);
  return [
    card(
      "Scores, best first",
      table([...header, "Within 50 % band", "Within 95 % band", "Failed fits"], rows),
      hint(
        `From ${plural(origins, "past date")}, up to ${plural(backtest.horizon, backtest.period)} `,
        "ahead. The weighted interval score (WIS) is a forecast's error with its bands counted ",
        "in: lower is better, and under 1 against the baseline beats repeating last week. ",
        "An honest band holds about as many reports as its name says.",
      ),
      warningList(backtest.warnings),
    ),
    card(
      entries.length < rows.length ? `Forecasts of the best ${entries.length}` : "Their forecasts",
      entries.length > 0 && overlayChart(entries, display),
      warningList([...refusals, ...warningsOf(entries)]),
    ),
  ];
}
