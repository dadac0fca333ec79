// What a fit says about the trend, and about the end of its forecast, in a sentence each.

import { chanceText, percent, plural, range, show } from "./format.js";
import { lastTotal, PERIOD_DAYS, reportedRows } from "./rows.js";

/** Past these chances of a rise, the trend is called likely, and then clear. */
const [LIKELY, CLEAR] = [0.7, 0.9];

export function trend(fit) {
  return fit.report.derived.probability_rising?.estimate != null
    ? estimatedTrend(fit.report)
    : reportedTrend(fit);
}

function estimatedTrend({ target, derived }) {
  const chance = derived.probability_rising.estimate;
  const rising = chance >= 0.5;
  const sure = rising ? chance : 1 - chance;
  const odds = `The chance that they are rising is ${chanceText(chance)}.`;

  if (sure < LIKELY) return `New ${target} show no clear trend. ${odds}`;
  const days = derived[rising ? "doubling_time" : "halving_time"]?.estimate;
  const pace = days ? `, ${rising ? "doubling" : "halving"} about every ${dayCount(days)}` : "";
  const verb = `${sure < CLEAR ? "probably " : ""}${rising ? "rising" : "falling"}`;
  return `New ${target} are ${verb}${pace}. ${odds}`;
}

const dayCount = (days) => plural(Number(days.toFixed(days < 10 ? 1 : 0)), "day");

/** Week against week, so that weekdays cancel out. Monthly data go month against month. */
function reportedTrend(fit) {
  const { target, input } = fit.report;
  const span = input.period === "month" ? "month" : "week";
  const rows = reportedRows(fit, "incident").filter((row) => row.used);
  // Half a period's grace, since months differ in length and weekly reports can slip.
  const end = rows.at(-1)?.day + PERIOD_DAYS[input.period] / 2;
  const spansAgo = ({ day }) => Math.floor((end - day) / PERIOD_DAYS[span]);
  const mean = (back) => {
    const within = rows.filter((row) => spansAgo(row) === back);
    return Number((within.reduce((sum, { value }) => sum + value, 0) / within.length).toFixed(1));
  };
  const [now, before] = [mean(0), mean(1)];
  if (Number.isNaN(before)) return "";
  const change = now === before ? "as in" : `${now > before ? "up" : "down"} from ${show(before)}`;
  const rate = input.period === "day" ? " a day" : "";
  return `The last ${span} had ${show(now)} new ${target}${rate}, ${change} the ${span} before.`;
}

/** New counts are summed over the horizon, since any one day's may be a weekend's. */
export function outlook(fit, kind) {
  const { points, level, target } = fit.forecasts.cumulative;
  const last = points.at(-1);
  const ahead = (total) => Number((total - lastTotal(fit).value).toPrecision(3));
  const totals = [last.median, last.lower, last.upper];
  const [median, lower, upper] = kind === "incident" ? totals.map(ahead) : totals;
  const more = kind === "incident" ? `more ${target}` : `${target} in all`;
  const amount = `about ${show(median)} ${more}`;
  return `By ${show(last.date)}, expect ${amount} (${percent(level)} band ${range(lower, upper)}).`;
}
