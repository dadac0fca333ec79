// Ranges and ticks of a chart's axes. Dates are days since 1970.

import { calendarOf, monthName } from "./format.js";

const TICK_WIDTH = 70;
/** How far an axis may reach above the lines and dots, to hold the bands. */
const HEADROOM = { linear: 4, log: 100 };

/** Evenly spaced days counted from `origin`, or else first days of months: Map(day → label). */
export function dateTicks(first, last, origin, width) {
  const days = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  const spacing = days.length / Math.max(width / TICK_WIDTH, 2);
  const dayStep = [1, 2, 7, 14, 28].find((step) => step >= spacing);
  const monthStep = [1, 2, 3, 6, 12, 24, 60].find((step) => 30 * step >= spacing) ?? 120;
  const ticks = new Map();
  let lastYear;
  for (const day of days) {
    const { date, month, year } = calendarOf(day);
    if (dayStep ? (day - origin) % dayStep : date > 1 || (12 * year + month) % monthStep) continue;
    const label = dayStep ? `${date} ${monthName(month)}` : monthName(month);
    ticks.set(day, year === lastYear ? label : `${label}\n${year}`);
    lastYear = year;
  }
  return ticks;
}

const highest = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/**
 * A range that holds the `central` values, and `all` values unless they run away. Up to `usual`,
 * none counts as running away. `beyond` is the highest that was cut off.
 */
export function valueRange(central, all, { log, usual = 0 }) {
  const [low, most] = [lowest(central), highest(all)];
  const size = highest(central.map(Math.abs));
  const reach = Math.max(HEADROOM[log ? "log" : "linear"] * size, usual);
  const top = (Math.min(most, reach) || size || 1) * (log ? 1.5 : 1.05);
  const bottom = Math.max(lowest(all), log ? low / 10 : -reach);
  const limits = log ? [bottom >= 2 ? bottom / 1.5 : 0, top] : [1.05 * Math.min(bottom, 0), top];
  return { limits, beyond: most > top ? most : null };
}

export function logTicks(bottom, top) {
  const steps = top < 500 * Math.max(bottom, 1) ? [1, 2, 5] : [1];
  const ticks = Array.from({ length: 16 }, (_, power) => steps.map((step) => step * 10 ** power));
  return [0, ...ticks.flat()].filter((tick) => tick >= bottom && tick <= top);
}
