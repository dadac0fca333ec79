// How much concern a forecast gives, judged as the report judges it.

import { el } from "./dom.js";
import { chanceText } from "./format.js";
import { isGrave } from "./messages.js";

const LIKELY = 0.5;
const DIRECTIONS = ["falling", "unclear", "rising"];

export const LEVELS = ["baseline", "low", "medium", "high", "very_high"];
const FEW = 3;

export const RANKING =
  "By concern, places with an alert come first, and then those at a higher intensity. Next come " +
  "those likely to pass the threshold or their usual range, then those with a higher chance of a rise.";

/** What has been reported, unless the place has stopped reporting. */
export const nowOf = ({ now }) => (now && !now.stale ? now : undefined);

export const levelName = (level) => level.replace("_", " ");

const aboveUsual = ({ points }) =>
  Math.max(...points.map((point) => point.probability_above_usual ?? 0));

const aboveThreshold = ({ threshold }) => threshold?.probability ?? 0;

export const isUnusual = (forecast) => aboveUsual(forecast) > LIKELY;

/** Whether so many are likely above their usual range that it singles none out. */
export const widelyUnusual = (forecasts) =>
  forecasts.filter(isUnusual).length > Math.max(forecasts.length / 2, FEW);

export const trendOrder = ({ trend }) => [
  DIRECTIONS.indexOf(trend.direction),
  trend.probability_higher,
  trend.latest,
];

/** A list to sort by, in which higher means more concern. */
export const concern = (forecast) => [
  nowOf(forecast)?.alert ? -forecast.now.p_value : -1,
  LEVELS.indexOf(nowOf(forecast)?.intensity ?? "baseline"),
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

export function flags(forecast, common, widely) {
  const { alert, intensity = "baseline" } = nowOf(forecast) ?? {};
  const doubted = forecast.warnings.some((one) => isGrave(one) && !common.has(one.code));
  const flag = (text, chance) =>
    chance > LIKELY &&
    el("span", { className: "flag", title: `The chance is ${chanceText(chance)}.` }, text);
  return [
    alert && el("span", { className: "flag alert" }, "Alert"),
    intensity !== "baseline" &&
      el("span", { className: `flag level ${intensity}` }, `Intensity ${levelName(intensity)}`),
    flag("Threshold likely", aboveThreshold(forecast)),
    !widely && flag("Above usual", aboveUsual(forecast)),
    doubted && el("span", { className: "flag doubt" }, "Check data"),
  ];
}
