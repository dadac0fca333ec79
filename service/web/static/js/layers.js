// Fits as chart layers: reports, fitted curves and forecasts, all in the kind on display.

import { chart } from "./chart.js";
import { BANDS, boundsOf } from "./fits.js";
import { dayOf, quantity, words } from "./format.js";

const PERIOD_DAYS = { day: 1, week: 7, month: 365.25 / 12 };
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
      label: words(quantity(forecast)) + (log ? ", log scale" : ""),
      from: whole ? -Infinity : origin - periods * PERIOD_DAYS[forecast.period],
      origin,
      log,
      usual: 20,
    },
  );
}

function reportedRows({ request: { series, start, end }, report: { target, input } }, kind) {
  const rows = series.dates.flatMap((date, at) => {
    const value = series[target][at];
    if (value == null || (start && date < start)) return [];
    return { day: dayOf(date), value, used: !end || date <= end };
  });
  return inKind(rows, input, kind);
}

export function fittedRows(fit, kind) {
  const { fitted, input } = fit.report;
  const rows = fitted
    .filter(({ estimate }) => estimate != null)
    .map(({ date, estimate }) => ({ day: dayOf(date), value: estimate }));
  // Totals also hold what was reported before the curve starts.
  const before = reportedRows(fit, "cumulative").findLast(({ day }) => day < rows[0]?.day);
  return inKind(rows, input, kind, before?.value).map(({ day, value }) => ({
    day,
    value: Math.max(value, 0),
  }));
}

function forecastRows(fit, kind, bands) {
  const rows = fit.forecasts[kind].points.map((point) => ({
    day: dayOf(point.date),
    value: point.median,
    bounds: bands.map((band) => boundsOf(point, band)),
  }));
  if (kind === "incident") return rows;
  // A fan of totals opens from the last report.
  const last = reportedRows(fit, kind).findLast((row) => row.used);
  return [{ ...last, bounds: bands.map(() => [last.value, last.value]), anchor: true }, ...rows];
}

/** A total that follows a gap is shown as the mean per period. */
function inKind(rows, input, kind, total = 0) {
  if (kind === input.kind) return rows;
  if (kind === "cumulative") return rows.map((row) => ({ ...row, value: (total += row.value) }));
  return rows.slice(1).map((row, before) => {
    const periods = Math.round((row.day - rows[before].day) / PERIOD_DAYS[input.period]);
    return { ...row, value: (row.value - rows[before].value) / Math.max(periods, 1) };
  });
}
