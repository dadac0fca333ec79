// The page's charts: a fan, several forecasts overlaid, and a model's other curves.

import { chart } from "./chart.js";
import { BANDS } from "./fits.js";
import { dayOf } from "./format.js";
import { fittedRows, forecastRows, PERIOD_DAYS, reportedRows } from "./rows.js";

const LEAST_HISTORY = { day: 120, week: 60, month: 48 };
const HISTORY_PER_HORIZON = 6;

// The Okabe–Ito palette, which colour-blind readers can tell apart. Lines differ in dashes too.
const [INK, NAVY, BLUE, VERMILION] = ["#1c2733", "#004f7c", "#0072b2", "#d55e00"];
export const OVERLAY_STYLES = [
  { colour: BLUE, mark: "solid" },
  { colour: VERMILION, mark: "dashed" },
  { colour: "#009e73", mark: "dotted" },
  { colour: "#cc79a7", mark: "solid" },
];

/** One fit's reports and fitted curve, with a 50, 80 and 95 % fan. */
export function fanChart(fit, display) {
  const fan = {
    label: "Forecast median",
    colour: NAVY,
    bandColour: BLUE,
    mark: "solid",
    bands: BANDS.map(({ level }, at) => ({ level, opacity: [0.3, 0.19, 0.15][at] })),
    rows: forecastRows(fit, display.kind, BANDS),
  };
  const fitted = { label: "Fitted curve", colour: VERMILION, mark: "solid", mayLeave: true };
  return countChart(fit, display, [{ ...fitted, rows: fittedRows(fit, display.kind) }, fan]);
}

/** The medians and 95 % bands of several { label, fit } over the same reports. */
export function overlayChart(entries, display) {
  const widest = BANDS.at(-1);
  const layers = entries.map(({ label, fit }, at) => ({
    label,
    ...OVERLAY_STYLES[at],
    bands: [{ level: widest.level, opacity: 0.07 }],
    rows: forecastRows(fit, display.kind, [widest]),
  }));
  return countChart(entries[0].fit, display, layers);
}

export function curveChart(label, points, { origin, reference }) {
  const rows = points.map(({ date, estimate, lower, upper }) => ({
    day: dayOf(date),
    value: estimate,
    bounds: [[lower, upper]],
  }));
  const bands = [{ level: 0.95, opacity: 0.2 }];
  const layer = { label: "Estimate", colour: NAVY, bandColour: BLUE, mark: "solid", bands, rows };
  return chart([layer], { label, origin, reference, height: 240 });
}

function countChart(fit, { kind, log, whole }, layers) {
  const forecast = fit.forecasts[kind];
  const origin = dayOf(fit.report.input.end);
  const horizon = dayOf(forecast.points.at(-1).date);
  const periods = Math.max(
    LEAST_HISTORY[forecast.period],
    HISTORY_PER_HORIZON * forecast.points.length,
  );
  const reported = reportedRows(fit, kind);
  const used = reported.filter((row) => row.used);
  const later = reported.filter((row) => !row.used && row.day <= horizon);
  return chart(
    [
      { label: "Reported", colour: INK, mark: "dots", rows: used },
      ...layers,
      { label: "Reported later, not fitted", colour: INK, mark: "rings", rows: later },
    ],
    {
      label: quantity(forecast) + (log ? ", log scale" : ""),
      from: whole ? -Infinity : origin - periods * PERIOD_DAYS[forecast.period],
      origin,
      log,
      usual: 20,
    },
  );
}

const quantity = ({ kind, target, period }) =>
  kind === "cumulative" ? `Cumulative ${target}` : `New ${target} per ${period}`;
