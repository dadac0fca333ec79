// A forecast or a few values, small enough for a table's row or a button.

import { shape } from "./dom.js";
import { dayOf } from "./format.js";
import { firstDayShown } from "./figures.js";
import { forecastRows } from "./rows.js";

const [WIDTH, HEIGHT, EDGE] = [120, 30, 2];
const HEADROOM = 2.5;

const frame = () =>
  shape("svg", { class: "spark", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": true });

/** Values at even steps, with null for no report. */
export function sparkOf(values) {
  const top = Math.max(...values) || 1;
  const spot = (value, at) => [
    (EDGE + (at / Math.max(values.length - 1, 1)) * (WIDTH - 2 * EDGE)).toFixed(1),
    (HEIGHT - EDGE - Math.max(value / top, 0) * (HEIGHT - 2 * EDGE)).toFixed(1),
  ];
  const points = values.flatMap((value, at) => (value === null ? [] : [spot(value, at)]));
  const picture = frame();
  picture.append(shape("polyline", { points }));
  return picture;
}

export function spark(past, forecast) {
  const [first, last] = [firstDayShown(forecast), dayOf(forecast.points.at(-1).date)];
  const completed = past.completed.filter(({ day }) => day >= first);
  const reported = past.reported.filter(({ day }) => day >= first);
  const ahead = forecastRows(forecast, [{}], completed.at(-1) ?? reported.at(-1));
  const central = Math.max(...[...reported, ...completed, ...ahead].map(({ value }) => value));
  const upper = Math.max(...ahead.map(({ bounds }) => bounds[0][1]));
  const top = Math.max(central, Math.min(upper, HEADROOM * central)) || upper || 1;
  const spot = (day, value) => [
    (EDGE + ((day - first) / (last - first)) * (WIDTH - 2 * EDGE)).toFixed(1),
    (HEIGHT - EDGE - Math.max(Math.min(value / top, 1), 0) * (HEIGHT - 2 * EDGE)).toFixed(1),
  ];
  const line = (name, rows) =>
    shape("polyline", { class: name, points: rows.map(({ day, value }) => spot(day, value)) });
  const side = (end) => ahead.map(({ day, bounds }) => spot(day, bounds[0][end]));
  const picture = frame();
  picture.append(
    shape("polygon", { points: [...side(1), ...side(0).reverse()] }),
    line("completed", completed),
    line("reported", reported),
    line("ahead", ahead),
  );
  return picture;
}
