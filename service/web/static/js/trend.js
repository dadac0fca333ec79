// What a forecast says, in sentences, and what a fit says of the recent past.

import { isUnusual, levelName, nowOf } from "./concern.js";
import { el } from "./dom.js";
import { amount, amounts, chanceText, percent, plural, show, when } from "./format.js";

const ARROWS = { rising: "▲", falling: "▼", unclear: "●" };
const TOO_EARLY = "too early to tell";

/** In words that no one takes for what has been reported. */
export function outlook({ trend: { direction, turns }, now }) {
  // A forecast expects a sudden rise to pass, as most do. That is no promise to show.
  if (now?.new && direction === "falling") return TOO_EARLY;
  if (turns) return direction === "rising" ? "to rise, then fall" : "to fall, then rise";
  return { rising: "to rise", falling: "to fall", unclear: "unclear" }[direction];
}

export function trendBadge(forecast) {
  const way = outlook(forecast) === TOO_EARLY ? "unclear" : forecast.trend.direction;
  const arrow = el("span", { ariaHidden: "true" }, ARROWS[way], " ");
  return el("span", { className: `badge ${way}` }, arrow, outlook(forecast));
}

/** The trend's `latest` and what it covers. Beside a forecast of days, it is of one day. */
export function latestOf({ trend: { latest }, target, unit, period }, own) {
  if (own !== "day" || target === "occupancy") return { value: latest, span: own };
  if (period !== "day") return { value: latest, span: "7 days" };
  return { value: unit ? latest : latest / 7, span: "7-day mean" };
}

/** `own` is the period of the data, and `completed` says that the latest count is an estimate. */
export function headline(forecast, own, completed) {
  const { target, unit, trend, points, period, kind, level } = forecast;
  const plain = !unit && target !== "occupancy";
  const subject = plain ? `New ${target} are` : `The ${unit ? `${unit} of ` : ""}${target} is`;
  const now = nowOf(forecast);
  const way =
    {
      unclear: "has no clear direction",
      [TOO_EARLY]: "cannot yet tell whether the rise will last",
    }[outlook(forecast)] ?? `is ${outlook(forecast)}`;
  const { value, span } = latestOf(forecast, own);
  const latest = `${completed ? "an estimated " : ""}${amount(value, unit)}`;
  const was = span === "7-day mean" ? `was ${latest}${plain ? " a day" : ""}` : undefined;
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
    ` The latest ${span} ${was ?? `${plain ? "had" : "stood at"} ${latest}`}. The forecast ${way}: `,
    `the chance that ${own === "month" ? "the next month" : "the second week ahead"} is higher is `,
    `${chanceText(trend.probability_higher)}. It gives `,
    kind === "cumulative" && "a running total of ",
    `${amount(last.median, unit)} ${when(last.date, period)} `,
    `(${percent(level)} band ${amounts(last, unit)}).`,
    isUnusual(forecast) && " It is likely to exceed the usual range for the time of year.",
    passing(forecast),
    peak(forecast),
    signals(forecast),
  );
}

function passing({ threshold, unit, target }) {
  if (!threshold) return "";
  const { value, date, probability } = threshold;
  const verb = target === "occupancy" ? "reaching" : "passing";
  return ` The chance of ${verb} ${amount(value, unit)} by ${show(date)} is ${chanceText(probability)}.`;
}

function signals({ indicators = [] }) {
  const used = indicators.filter(({ weight }) => weight).map(({ name }) => name);
  return used.length > 0 && ` It draws on ${used.join(", ")}.`;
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
