// The past of the total, which the API does not send: the sum of the places that it holds.

import { dayOf, isoDate } from "./format.js";
import { pastOf } from "./rows.js";

const COMPARED = 60;
const LONGEST_LAG_DAYS = 100;

/** As `pastOf` gives for one place. New counts before the day `from` are not worked out. */
export function pastOfTotal({ places, total: { forecast } }, start = "", from = -Infinity) {
  const first = dayOf(forecast.points[0].date);
  if (forecast.kind === "incident" && from > -Infinity) {
    start = [start, isoDate(from - 62)].sort().at(-1);
  }
  const isCurrent = ({ points }) => first - dayOf(points[0].date) <= LONGEST_LAG_DAYS;
  const parts = places
    .filter((place) => place.series && place.forecast && isCurrent(place.forecast))
    .map((place) => ({ ...place.forecast, ...pastOf(place.series, place.forecast, start) }));
  const twice = forecast.warnings.some(({ code }) => code === "sum_left_out");
  const snap = (day) =>
    forecast.period === "week" ? first + 7 * Math.round((day - first) / 7) : day;

  const [reported, coming] = [new Map(), new Map()];
  const add = (sums, day, value) => sums.set(snap(day), (sums.get(snap(day)) ?? 0) + value);
  for (const part of twice ? countedOnce(parts) : parts) {
    for (const rows of [part.reported, part.later]) {
      for (const { day, value } of rows) add(reported, day, value);
    }
    // The forecast of a place that lags stands in for the periods that it lacks.
    const lacking = part.points.map(({ date, median }) => ({ day: dayOf(date), value: median }));
    for (const { day, value } of [...part.completed, ...lacking]) {
      if (snap(day) >= first) break;
      add(coming, day, value - (part.reported.findLast((row) => row.day === day)?.value ?? 0));
    }
  }
  const rows = (sums) => [...sums].map(([day, value]) => ({ day, value })).sort(byDay);
  return {
    reported: rows(reported).filter(({ day }) => day < first),
    completed: rows(coming).map(({ day, value }) => ({
      day,
      value: value + (reported.get(day) ?? 0),
    })),
    estimated: coming.size > 0 || parts.some(({ estimated }) => estimated),
    later: rows(reported).filter(({ day }) => day >= first),
  };
}

const byDay = (a, b) => a.day - b.day;

/** The largest place is the sum of the others, which may hold it once or several times over. */
function countedOnce(parts) {
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const sizes = parts.map(({ reported }) => sum(reported.slice(-COMPARED).map((row) => row.value)));
  const largest = sizes.indexOf(Math.max(...sizes));
  return sum(sizes) > 2.5 * sizes[largest] ? [parts[largest]] : parts.toSpliced(largest, 1);
}
