// The Forecast tab: one fit, from its chart down to the call that repeats it.

import { curlCall } from "./curl.js";
import { $, button, card, el, foldedCard, hint, prose, table } from "./dom.js";
import { downloads } from "./downloads.js";
import { estimateTable } from "./estimates.js";
import { curveChart, fanChart } from "./figures.js";
import { BANDS, boundsOf, fit } from "./fits.js";
import { dayOf, percent, range, show, words } from "./format.js";
import { warningList } from "./messages.js";
import { outlook, trend } from "./trend.js";
import { View } from "./view.js";

const CURVES = {
  S: "Susceptible (S)",
  I: "Infected (I)",
  R: "Removed (R)",
  Rt: "Reproduction number (Rt)",
  Rt_instantaneous: "Rt from the current growth rate",
  growth_rate: "Growth rate per day",
  e_folding_time: "e-folding time, in days",
};

export class ForecastTab {
  view = new View($("#forecast"), draw);

  /** `onFit` hears of each forecast that is drawn. */
  constructor(onFit) {
    this.onFit = onFit;
  }

  use({ source, request }) {
    this.view.compute(async (signal) => {
      const result = await fit(request);
      if (!signal.aborted) this.onFit(result.report.forecast);
      return { ...result, source };
    });
  }
}

function draw(result, display) {
  const { request, report, source } = result;
  const forecast = result.forecasts[display.kind];
  const place = request.series.name || source.upload?.name || "Pasted table";
  return [
    card(
      [place, el("small", {}, `${report.model}, reports to ${show(report.input.end)}`)],
      el(
        "p",
        { className: "trend" },
        el("b", {}, trend(result)),
        " ",
        outlook(result, display.kind),
      ),
      fanChart(result, display),
      warningList([...source.warnings, ...report.warnings, ...forecast.warnings]),
      downloads(request, display),
    ),
    card("Estimates", estimateTable(report), verdict(report)),
    curves(report),
    foldedCard("The forecast in numbers", numbers(forecast)),
    foldedCard("The same call with curl", call(source, request)),
  ];
}

function verdict({ goodness, method }) {
  const explained = goodness.r_squared != null && ` R² = ${goodness.r_squared.toPrecision(4)}.`;
  return [hint(prose(goodness.verdict), explained), hint(prose(method.join(" ")))];
}

function curves(report) {
  const origin = dayOf(report.input.end);
  const charts = Object.entries(report.curves).map(([name, points]) => {
    const reference = name.startsWith("Rt") ? 1 : { growth_rate: 0 }[name];
    return curveChart(CURVES[name] ?? words(name), points, { origin, reference });
  });
  return charts.length > 0 && card("Other curves", el("div", { className: "curves" }, charts));
}

function numbers({ points }) {
  const header = ["Date", "Median", ...BANDS.map(({ level }) => `${percent(level)} band`)];
  const bands = (point) => BANDS.map((band) => range(...boundsOf(point, band)));
  return table(
    header,
    points.map((point) => [show(point.date), show(point.median), ...bands(point)]),
  );
}

function call(source, request) {
  const text = el("pre", { tabIndex: 0 }, curlCall(source, request));
  const copy = () => {
    getSelection().selectAllChildren(text);
    // The clipboard is offered on https and localhost only; elsewhere the selection remains.
    navigator.clipboard?.writeText(text.textContent).catch(console.warn);
  };
  return [
    source.upload?.name && hint("Run it in the folder that holds your file."),
    text,
    button("Copy", copy),
  ];
}
