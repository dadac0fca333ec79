// The Forecast tab: one place or the total, from its chart down to the call that repeats it.

import { curlCall } from "./curl.js";
import { $, button, card, el, foldedCard, hint, prose } from "./dom.js";
import { downloads, pictureDownloads } from "./downloads.js";
import { estimateTable } from "./estimates.js";
import { curveChart, fanChart, YEARS_SHOWN } from "./figures.js";
import { describe } from "./fits.js";
import { dayOf, titleOf, words } from "./format.js";
import { checkLink, warningList } from "./messages.js";
import { completedTable, forecastTable } from "./numbers.js";
import { recordCard } from "./record.js";
import { fittedRows, periodOf } from "./rows.js";
import { headline, recentPast } from "./trend.js";
import { displayed, View } from "./view.js";

const CURVES = {
  S: "Susceptible (S)",
  I: "Infected (I)",
  R: "Removed (R)",
  Rt: "Reproduction number (Rt)",
  Rt_instantaneous: "Rt from the current growth rate",
  growth_rate: "Past growth rate per day",
  e_folding_time: "e-folding time, in days",
};

export class ForecastTab {
  view = new View($("#forecast"), draw);

  /** The forecast is the batch's. `request` fits `series` alone, for what describes its past. */
  use({ batch, series, request }) {
    const { kind } = displayed();
    this.view.compute(async (signal) => {
      const result = await batch.result(kind);
      const place = series ? result.places.find((one) => one.series === series) : result.total;
      if (!place) throw new Error("This version of the table did not have that place.");
      if (place.error) throw new Error(place.error.message);
      signal.throwIfAborted();
      const fit = request && (await describe(request).catch((error) => ({ error })));
      return { batch, place, fit };
    });
  }
}

function draw({ batch, place, fit }, display) {
  const { source } = batch;
  const { forecast, series } = place;
  const report = fit?.report;
  const past = place.past(display.whole ? Infinity : YEARS_SHOWN);
  const known = new Set(forecast.warnings.map(({ code }) => code));
  const further = report?.warnings.filter(({ code }) => !known.has(code)) ?? [];
  const warnings = warningList([...forecast.warnings, ...further]);
  const title = titleOf(place) || source.title;
  const together = source.several ? ", with all places seen together" : "";
  const figure = fanChart(
    forecast,
    past,
    { ...display, height: 320 },
    report && fittedRows(fit, forecast),
  );
  const name = source.several && series ? series.name : undefined;
  return [
    card(
      [title, el("small", {}, `${forecast.model}${together}`), checkLink(warnings)],
      headline(forecast, periodOf(series ?? source.series[0]), past.estimated),
      figure,
      forecastTable(forecast),
      warnings,
      downloads(batch, forecast.kind, pictureDownloads(batch, forecast, display, figure, title)),
    ),
    source.monitor && recordCard(source.monitor.record, forecast.period, name),
    forecast.nowcast && foldedCard("Completed counts", completedTable(forecast)),
    report && estimates(report, source),
    fit?.error && card("Estimates", hint(prose(fit.error.message))),
    report && curves(report),
    foldedCard("The same call with curl", call(batch, forecast.kind)),
  ];
}

function estimates(report, { several }) {
  const { goodness, method } = report;
  const explained = goodness.r_squared != null && ` R² = ${goodness.r_squared.toPrecision(4)}.`;
  const recent = recentPast(report);
  return card(
    [recent ? "The recent past" : "Estimates", several && el("small", {}, "from this place alone")],
    recent,
    estimateTable(report),
    hint(prose(goodness.verdict), explained),
    hint(prose(method.join(" "))),
  );
}

function curves(report) {
  const origin = dayOf(report.input.end);
  const charts = Object.entries(report.curves).map(([name, points]) => {
    const reference = name.startsWith("Rt") ? 1 : { growth_rate: 0 }[name];
    return curveChart(CURVES[name] ?? words(name), points, { origin, reference });
  });
  return charts.length > 0 && card("Other curves", el("div", { className: "curves" }, charts));
}

function call(batch, kind) {
  const text = el("pre", { tabIndex: 0 }, curlCall(batch.call(kind)));
  const copy = () => {
    getSelection().selectAllChildren(text);
    // The clipboard is offered on https and localhost only; elsewhere the selection remains.
    navigator.clipboard?.writeText(text.textContent).catch(console.warn);
  };
  return [
    batch.source.upload?.name && hint("Run it in the folder that holds your file."),
    text,
    button("Copy", copy),
  ];
}
