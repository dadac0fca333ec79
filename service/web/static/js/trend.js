// What a forecast says, in sentences, and what a fit says of the recent past.

import { isUnusual, levelName, nowOf } from "./concern.js";
import { el } from "./dom.js";
import { amount, amounts, chanceText, percent, plural, show, when } from "./format.js";

const ARROWS = { rising: "▲", falling: "▼", unclear: "●" };

/** In words that no one takes for what has been reported. */
function outlook({ direction, turns }) {
  if (turns) return direction === "rising" ? "to rise, then fall" : "to fall, then rise";
  return { rising: "to rise", falling: "to fall", unclear: "unclear" }[direction];
}

export const trendBadge = (trend) =>
  el(
    "span",
    { className: `badge ${trend.direction}` },
    el("span", { ariaHidden: "true" }, ARROWS[trend.direction], " "),
    outlook(trend),
  );

/** What the trend's `latest` covers, given the data's own period. */
export const latestSpan = (period) => (period === "day" ? "7 days" : period);

/** `own` is the period of the data, and `completed` says that the latest count is an estimate. */
export function headline(forecast, own, completed) {
  const { target, unit, trend, points, period, kind, level } = forecast;
  const plain = !unit && target !== "occupancy";
  const subject = plain ? `New ${target} are` : `The ${unit ? `${unit} of ` : ""}${target} is`;
  const now = nowOf(forecast);
  const way = trend.direction === "unclear" ? "has no clear direction" : `is ${outlook(trend)}`;
  const latest = `${completed ? "an estimated " : ""}${amount(trend.latest, unit)}`;
  const last = points.at(-1);
  return el(
    "p",
    { className: "trend" },
    now?.alert && [
      el("span", { className: "flag alert" }, "Alert"),
      ` ${amount(now.observed, unit)} were reported ${when(now.date, own)}, where about `,
      `${amount(now.expected, unit)} would have been ordinary. `,
    ],
    now && el("b", { className: now.direction }, `${subject} ${now.direction}.`),
    now?.intensity && ` The intensity is ${levelName(now.intensity)}.`,
    ` The latest ${latestSpan(own)} ${plain ? "had" : "stood at"} ${latest}. The forecast ${way}: `,
    `the chance that ${own === "month" ? "the next month" : "the second week ahead"} is higher is `,
    `${chanceText(trend.probability_higher)}. It gives `,
    kind === "cumulative" && "a running total of ",
    `${amount(last.median, unit)} ${when(last.date, period)} `,
    `(${percent(level)} band ${amounts(last, unit)}).`,
    isUnusual(forecast) && " It is likely to exceed the usual range for the time of year.",
    passing(forecast),
    peak(forecast),
  );
}

function passing({ threshold, unit }) {
  if (!threshold) return "";
  const { value, date, probability } = threshold;
  return ` The chance of passing ${amount(value, unit)} by ${show(date)} is ${chanceText(probability)}.`;
}

function peak({ peak, unit, period }) {
  if (!peak) return "";
  const { height, date } = peak;
  const heights = height.lower < height.upper ? ` (${amounts(height, unit)})` : "";
  const dates = date.lower < date.upper ? ` (${amounts(date)})` : "";
  return [
    ` The season's peak is put at ${amount(height.median, unit)}${heights} `,
    `${when(date.median, period)}${dates}, and the chance that it has passed is `,
    `${chanceText(peak.probability_passed)}.`,
  ];
}

/** The local growth rate, from a model that measures one. */
export function recentPast({ derived: { growth_rate, probability_rising } }) {
  if (!probability_rising || growth_rate?.estimate == null) return null;
  const { estimate, lower, upper } = growth_rate;
  const days = Math.LN2 / Math.abs(estimate);
  const pace = `about every ${plural(Number(days.toFixed(days < 10 ? 1 : 0)), "day")}`;
  const sure = lower > 0 || upper < 0;
  const way = `${estimate > 0 ? "doubling" : "halving"} ${pace}`;
  const seen =
    days > 365 ? "were level" : `were ${way}${sure ? "" : ", though that could be chance"}`;
  return el(
    "p",
    {},
    `The latest reports ${seen}. This describes the recent past. The forecast above `,
    "allows for growth to change.",
  );
}
