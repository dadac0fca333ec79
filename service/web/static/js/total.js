// The past of a total, which the API does not send: the sum of the places that it holds.

import { dayOf, isoDate } from "./format.js";
import { pastOf } from "./rows.js";

const LONGEST_LAG_DAYS = 100;

/** As `pastOf` gives for one place. New counts before the day `from` are not worked out. */
export function pastOfTotal(places, forecast, start = "", from = -Infinity) {
  const first = dayOf(forecast.points[0].date);
  if (forecast.kind === "incident" && from > -Infinity) {
    start = [start, isoDate(from - 62)].sort().at(-1);
  }
  const isCurrent = ({ points }) => first - dayOf(points[0].date) <= LONGEST_LAG_DAYS;
  const kept = Object.entries(forecast.tags ?? {});
  const current = places
    .filter(({ tags }) => kept.every(([tag, value]) => tags[tag] === value))
    .filter((place) => place.series && place.forecast && isCurrent(place.forecast))
    .map((place) => ({ ...place.forecast, ...pastOf(place.series, place.forecast, start) }));
  // A sum of everything that was sent also holds the cases that are in no place.
  const whole = current.find(({ sum_of }) => sum_of >= forecast.sum_of);
  const parts = whole ? [whole] : current.filter(({ sum_of }) => !sum_of);
  const snap = (day) =>
    forecast.period === "week" ? first + 7 * Math.round((day - first) / 7) : day;

  const [reported, coming] = [new Map(), new Map()];
  const add = (sums, day, value) => sums.set(snap(day), (sums.get(snap(day)) ?? 0) + value);
  for (const part of parts) {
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
