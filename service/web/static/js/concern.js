// How much concern a forecast gives, judged as the report judges it.

import { el } from "./dom.js";
import { chanceText } from "./format.js";
import { isGrave } from "./messages.js";

const LIKELY = 0.5;
const DIRECTIONS = ["falling", "unclear", "rising"];

export const RANKING =
  "By concern, places that will likely pass the threshold come first, then those likely to exceed " +
  "their usual range, then the rising ones, each by their chance of a rise.";

const aboveUsual = ({ points }) =>
  Math.max(...points.map((point) => point.probability_above_usual ?? 0));

const aboveThreshold = ({ threshold }) => threshold?.probability ?? 0;

export const trendOrder = ({ trend }) => [
  DIRECTIONS.indexOf(trend.direction),
  trend.probability_higher,
  trend.latest,
];

/** A list to sort by, in which higher means more concern. */
export const concern = (forecast) => [
  Number(aboveThreshold(forecast) > LIKELY),
  Number(aboveUsual(forecast) > LIKELY),
  ...trendOrder(forecast),
];

export function flags(forecast) {
  const flag = (text, chance) =>
    chance > LIKELY &&
    el("span", { className: "flag", title: `The chance is ${chanceText(chance)}.` }, text);
  return [
    flag("Past threshold", aboveThreshold(forecast)),
    flag("Above usual", aboveUsual(forecast)),
    forecast.warnings.some(isGrave) && el("span", { className: "flag doubt" }, "Check data"),
  ];
}
