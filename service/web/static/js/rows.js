// Reports, completed counts, a fitted curve and a forecast as chart rows, all in the forecast's
// own kind and period.

import { boundsOf } from "./bands.js";
import { calendarOf, dayOf, isoDate } from "./format.js";

export const PERIOD_DAYS = { day: 1, week: 7, month: 365.25 / 12 };
/** Weekly and monthly reports may come a few days off their date. */
const SLIP = 3;

export function periodOf({ dates }) {
  const days = dates.slice(-60).map(dayOf);
  const gap = Math.min(...days.slice(1).map((day, at) => day - days[at]));
  return gap <= SLIP ? "day" : gap < 25 ? "week" : "month";
}

/**
 * Gives the rows { reported, completed, later }, where `later` came after the data that the
 * forecast had, and whether the latest count is `estimated`.
 */
export function pastOf(series, forecast, start) {
  const input = {
    kind: forecast.target === "occupancy" ? "incident" : series.kind,
    period: periodOf(series),
  };
  const shaped = (one) => inShape(rowsOf(one, forecast.target, start), input, forecast);
  const first = dayOf(forecast.points[0].date) - (forecast.period === "day" ? 0 : SLIP);
  const rows = shaped(series);
  const late = forecast.nowcast ?? [];
  const from = dayOf(late[0]?.date ?? forecast.points[0].date);
  // The limits of a sum are not the sum of the limits, so only a nowcast's own periods have any.
  const own = forecast.kind === "incident" && forecast.period === input.period;
  const completed = own
    ? late.map((point) => ({ day: dayOf(point.date), value: point.median, point }))
    : late.length
      ? shaped(completedSeries(series, forecast)).filter(({ day }) => day >= from && day < first)
      : [];
  return {
    reported: rows.filter(({ day }) => day < first),
    completed,
    estimated: late.length > 0,
    later: rows.filter(({ day }) => day >= first),
  };
}

/** The series as the model saw it: its last periods are the medians of the nowcast. */
export function completedSeries(series, { target, nowcast }) {
  if (!nowcast?.length) return series;
  const limit = isoDate(dayOf(nowcast[0].date) - (periodOf(series) === "day" ? 0 : SLIP));
  const dates = series.dates.filter((date) => date < limit);
  const values = series[target].slice(0, dates.length);
  let total = values.findLast((value) => value != null) ?? 0;
  for (const { date, median } of nowcast) {
    dates.push(date);
    values.push(series.kind === "cumulative" ? (total += median) : median);
  }
  const { name, label, kind, unit, population } = series;
  return { name, label, kind, unit, population, dates, [target]: values };
}

export function lastTotal({ request: { series, start, end }, report: { target, input } }) {
  const rows = inKind(rowsOf(series, target, start), input, "cumulative");
  return rows.findLast(({ day }) => !end || day <= dayOf(end));
}

export function fittedRows({ request: { series, start }, report }, forecast) {
  const { fitted, input, target } = report;
  const rows = fitted
    .filter(({ estimate }) => estimate != null)
    .map(({ date, estimate }) => ({ day: dayOf(date), value: estimate }));
  // Totals also hold what was reported before the curve starts.
  const totals = inKind(rowsOf(series, target, start), input, "cumulative");
  const before = totals.findLast(({ day }) => day < rows[0]?.day);
  return inShape(rows, input, forecast, before?.value).map(({ day, value }) => ({
    day,
    value: Math.max(value, 0),
  }));
}

/** The fan opens from the row `from`, if there is one. */
export function forecastRows({ points }, bands, from) {
  const rows = points.map((point) => ({ day: dayOf(point.date), value: point.median, point }));
  return withBounds(from ? [{ ...from, anchor: true }, ...rows] : rows, bands);
}

export const withBounds = (rows, bands) =>
  rows.map((row) => ({
    ...row,
    bounds: bands.map((band) => (row.point ? boundsOf(row.point, band) : [row.value, row.value])),
  }));

function rowsOf(series, target, start = "") {
  const rows = [];
  series.dates.forEach((date, at) => {
    const value = series[target]?.[at];
    if (value != null && date >= start) rows.push({ day: dayOf(date), value });
  });
  return rows;
}

/** Days are summed into whole weeks or months, if the forecast is in those. */
function inShape(rows, input, { kind, period, points, target }, total = 0) {
  if (input.period !== "day" || period === "day" || !rows.length) {
    return inKind(rows, input, kind, total);
  }
  const spread = input.kind === "cumulative";
  const first = dayOf(points[0].date);
  const isEnd = (day) =>
    period === "week" ? !((day - first) % 7) : calendarOf(day + 1).date === 1;
  if (target === "occupancy") return rows.filter(({ day }) => isEnd(day));
  const start = spread ? [] : [{ day: rows[0].day - 1, value: total }];
  const totals = start.concat(inKind(rows, input, "cumulative", total));
  const ends = [];
  totals.forEach((row, at) => {
    const next = totals[at + 1] ?? { ...row, day: row.day + 1 };
    const slope = spread ? (next.value - row.value) / (next.day - row.day) : 0;
    for (let day = row.day; day < next.day; day++) {
      if (isEnd(day)) ends.push({ day, value: row.value + slope * (day - row.day) });
    }
  });
  return inKind(ends, { kind: "cumulative", period }, kind);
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
