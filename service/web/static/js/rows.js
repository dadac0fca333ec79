// A fit's reports, curve and forecast as chart rows, in new counts or in totals.

import { boundsOf } from "./fits.js";
import { dayOf } from "./format.js";

export const PERIOD_DAYS = { day: 1, week: 7, month: 365.25 / 12 };

/** Reports after the chosen end are there too, with `used` false. */
export function reportedRows({ request: { series, start, end }, report: { target, input } }, kind) {
  const rows = series.dates.flatMap((date, at) => {
    const value = series[target][at];
    if (value == null || (start && date < start)) return [];
    return { day: dayOf(date), value, used: !end || date <= end };
  });
  return inKind(rows, input, kind);
}

export const lastTotal = (fit) => reportedRows(fit, "cumulative").findLast((row) => row.used);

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

export function forecastRows(fit, kind, bands) {
  const rows = fit.forecasts[kind].points.map((point) => ({
    day: dayOf(point.date),
    value: point.median,
    bounds: bands.map((band) => boundsOf(point, band)),
  }));
  if (kind === "incident") return rows;
  // A fan of totals opens from the last report.
  const last = lastTotal(fit);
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
