// What a fit says about the trend, and about the end of its forecast, in a sentence each.

import { percent, plural, quantity, range, show } from "./format.js";
import { fittedRows } from "./layers.js";

/** Past these chances of a rise, the trend is called likely, and then clear. */
const [LIKELY, CLEAR] = [0.7, 0.9];

export function trend(fit) {
  return fit.report.derived.probability_rising ? estimatedTrend(fit.report) : curveTrend(fit);
}

function estimatedTrend({ target, derived }) {
  const chance = derived.probability_rising.estimate;
  const rising = chance >= 0.5;
  const sure = rising ? chance : 1 - chance;
  const odds = `The chance that they are rising is ${chanceText(chance)}.`;
  if (chance == null) return `New ${target} show no clear trend.`;
  if (sure < LIKELY) return `New ${target} show no clear trend. ${odds}`;
  const days = derived[rising ? "doubling_time" : "halving_time"]?.estimate;
  const pace = days ? `, ${rising ? "doubling" : "halving"} about every ${dayCount(days)}` : "";
  const verb = `${sure < CLEAR ? "probably " : ""}${rising ? "rising" : "falling"}`;
  return `New ${target} are ${verb}${pace}. ${odds}`;
}

const dayCount = (days) => plural(Number(days.toFixed(days < 10 ? 1 : 0)), "day");

function chanceText(chance) {
  if (chance < 0.01) return `under ${percent(0.01)}`;
  return chance > 0.99 ? `over ${percent(0.99)}` : percent(chance);
}

/** A week apart, so that weekdays cancel out. */
function curveTrend(fit) {
  const rows = fittedRows(fit, "incident");
  const last = rows.at(-1);
  const before = rows.findLast(({ day }) => day <= last.day - 7) ?? rows[0];
  if (before === last) return "";
  const span = `over the last ${plural(last.day - before.day, "day")}`;
  const opening = `On the fitted curve, new ${fit.report.target}`;
  const [from, to] = [before, last].map(({ value }) => show(Number(value.toFixed(1))));
  if (from === to) return `${opening} stayed at ${to} a ${fit.report.input.period} ${span}.`;
  const verb = last.value > before.value ? "rose" : "fell";
  return `${opening} ${verb} from ${from} to ${to} a ${fit.report.input.period} ${span}.`;
}

export function outlook(forecast) {
  const { date, median, lower, upper } = forecast.points.at(-1);
  const band = `${percent(forecast.level)} band ${range(lower, upper)}`;
  return `Forecast for ${show(date)}: ${show(median)} ${quantity(forecast)} (${band}).`;
}
