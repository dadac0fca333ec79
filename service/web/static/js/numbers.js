// A forecast and its completed counts as tables.

import { bandsOf, boundsOf } from "./bands.js";
import { el, table } from "./dom.js";
import { amount, amounts, chanceText, percent, show } from "./format.js";

const DATES = { day: "Day", week: "Week to", month: "Month" };

export function forecastTable(forecast) {
  const { points, period, unit, threshold } = forecast;
  const band = (one) => [
    `${percent(one.level)} band`,
    (point) => {
      const [lower, upper] = boundsOf(point, one);
      return amounts({ lower, upper }, unit);
    },
  ];
  const usual = points.some((point) => point.usual);
  const columns = [
    [DATES[period], ({ date }) => show(date)],
    ["Median", ({ median }) => el("b", {}, amount(median, unit))],
    ...bandsOf(forecast).map(band),
    points[0].per_100k && ["Per 100,000", ({ per_100k }) => show(per_100k.median)],
    points[0].intensity && [
      "Chance of high intensity or more",
      ({ intensity }) => chanceText(intensity.high + intensity.very_high),
    ],
    usual && ["Usual, up to", (point) => amount(point.usual?.upper, unit)],
    usual && ["Chance above usual", (point) => chanceText(point.probability_above_usual)],
    threshold && ["Chance past threshold", (point) => chanceText(point.threshold_probability)],
  ].filter(Boolean);
  const grid = table(
    columns.map(([title]) => title),
    points.map((point) => columns.map(([, cell]) => cell(point))),
  );
  grid.classList.add("numbers");
  return grid;
}

export const completedTable = ({ nowcast, unit, level }) =>
  table(
    ["Date", "Reported so far", "Expected in the end", `${percent(level)} band`],
    nowcast.map((point) => [
      show(point.date),
      amount(point.known, unit),
      amount(point.median, unit),
      amounts(point, unit),
    ]),
  );
