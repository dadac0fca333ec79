// What a forecast says, in sentences, and what a fit says of the recent past.

import { isUnusual } from "./concern.js";
import { el } from "./dom.js";
import { amount, amounts, chanceText, percent, plural, show, when } from "./format.js";

const ARROWS = { rising: "▲", falling: "▼", unclear: "●" };

export const trendBadge = ({ direction }) =>
  el(
    "span",
    { className: `badge ${direction}` },
    el("span", { ariaHidden: "true" }, ARROWS[direction], " "),
    direction,
  );

/** What the trend's `latest` covers, given the data's own period. */
export const latestSpan = (period) => (period === "day" ? "7 days" : period);

/** `own` is the period of the data, and `completed` says that the latest count is an estimate. */
export function headline(forecast, own, completed) {
  const { target, unit, trend, points, period, kind, level } = forecast;
  const subject = unit ? `The ${unit} of ${target}` : `New ${target}`;
  const [is, shows] = unit ? ["is", "shows"] : ["are", "show"];
  const verb =
    trend.direction === "unclear" ? `${shows} no clear trend` : `${is} ${trend.direction}`;
  const latest = `${completed ? "an estimated " : ""}${amount(trend.latest, unit)}`;
  const last = points.at(-1);
  return el(
    "p",
    { className: "trend" },
    el("b", { className: trend.direction }, `${subject} ${verb}.`),
    ` The latest ${latestSpan(own)} ${unit ? "stood at" : "had"} ${latest}, and the chance that `,
    `${own === "month" ? "the next month" : "the second week ahead"} is higher is `,
    `${chanceText(trend.probability_higher)}. The forecast is `,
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
    `The latest reports ${seen}. This describes the recent past. The trend above comes from the `,
    "forecast, which allows for growth to change.",
  );
}
