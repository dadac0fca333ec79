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

export const isUnusual = (forecast) => aboveUsual(forecast) > LIKELY;

export const trendOrder = ({ trend }) => [
  DIRECTIONS.indexOf(trend.direction),
  trend.probability_higher,
  trend.latest,
];

/** A list to sort by, in which higher means more concern. */
export const concern = (forecast) => [
  Number(aboveThreshold(forecast) > LIKELY),
  Number(isUnusual(forecast)),
  ...trendOrder(forecast),
];

/** The codes of warnings that every one of several forecasts has, which single none of them out. */
export function commonWarnings([first, ...others]) {
  const shared = ({ code }) =>
    others.every(({ warnings }) => warnings.some((one) => one.code === code));
  return new Set(others.length ? first.warnings.filter(shared).map(({ code }) => code) : []);
}

export function flags(forecast, common) {
  const doubted = forecast.warnings.some((one) => isGrave(one) && !common.has(one.code));
  const flag = (text, chance) =>
    chance > LIKELY &&
    el("span", { className: "flag", title: `The chance is ${chanceText(chance)}.` }, text);
  return [
    flag("Threshold likely", aboveThreshold(forecast)),
    flag("Above usual", aboveUsual(forecast)),
    doubted && el("span", { className: "flag doubt" }, "Check data"),
  ];
}
