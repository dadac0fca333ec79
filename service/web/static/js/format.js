// Numbers, dates and names as a reader wants them.

const DAY_MS = 86_400_000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const COMPACT = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

const parsed = new Map();

export const COUNTS = ["cases", "deaths", "recovered", "admissions", "occupancy"];

export const countsOf = (series) =>
  COUNTS.filter((count) => series[count]?.some((value) => value != null));

/** Days since 1970, which no time zone can shift. Thousands of places share the same dates. */
export function dayOf(date) {
  if (!parsed.has(date)) parsed.set(date, Date.parse(date) / DAY_MS);
  return parsed.get(date);
}

export const isoDate = (day) => new Date(day * DAY_MS).toISOString().slice(0, 10);

export const today = () => isoDate((Date.now() - 60_000 * new Date().getTimezoneOffset()) / DAY_MS);

export function calendarOf(day) {
  const date = new Date(day * DAY_MS);
  return { date: date.getUTCDate(), month: date.getUTCMonth(), year: date.getUTCFullYear() };
}

export const monthName = (month) => MONTHS[month];

export function dateText(day) {
  const { date, month, year } = calendarOf(day);
  return `${date} ${MONTHS[month]} ${year}`;
}

/** A number, an ISO date, or null for "never" and "unbounded". */
export function show(value) {
  if (value == null) return "–";
  if (typeof value === "string") return Number.isNaN(dayOf(value)) ? value : dateText(dayOf(value));
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-3)) return value.toExponential(2);
  return (size >= 100 ? WHOLE : SHORT).format(value);
}

export const tickText = (value) =>
  value >= 1e6 && value < 1e15 ? COMPACT.format(value) : show(value);

export function range(lower, upper) {
  if (lower == null && upper == null) return "–";
  if (lower === upper) return show(lower);
  if (lower == null) return `up to ${show(upper)}`;
  return upper == null ? `from ${show(lower)}` : `${show(lower)} to ${show(upper)}`;
}

/** A value of a forecast. Proportions are shown as percentages. */
export const amount = (value, unit) =>
  unit === "proportion" && value != null ? `${show(100 * value)}\u00a0%` : show(value);

export const amounts = ({ lower, upper }, unit) =>
  lower === upper ? amount(lower, unit) : `${amount(lower, unit)} to ${amount(upper, unit)}`;

/** "on 3 Mar 2024", "in the week to 9 Mar 2024" or "in Mar 2024". */
export function when(date, period) {
  if (period === "month") return `in ${show(date).replace(/^\d+ /, "")}`;
  return `${period === "week" ? "in the week to" : "on"} ${show(date)}`;
}

export function quantity({ kind, target, period, unit }) {
  if (unit) return `${words(target)} as a ${unit}, by ${period}`;
  if (target === "occupancy") return `Occupancy at the end of each ${period}`;
  return kind === "cumulative" ? `Cumulative ${target}` : `New ${target} per ${period}`;
}

export const titleOf = ({ name, label, series }) => label ?? series?.label ?? name;

export const percent = (share) => (share == null ? "–" : `${WHOLE.format(100 * share)}\u00a0%`);

/** No model earns a claim of certainty. */
export function chanceText(chance) {
  if (chance == null) return "–";
  if (chance < 0.01) return `under ${percent(0.01)}`;
  return chance > 0.99 ? `over ${percent(0.99)}` : percent(chance);
}

export const plural = (number, noun) => `${show(number)} ${noun}${number === 1 ? "" : "s"}`;

/** The first few, and how many more there are. */
export const some = (names, most) =>
  names.slice(0, most).join(", ") +
  (names.length > most ? ` and ${show(names.length - most)} more` : "");

/** "doubling_time" becomes "Doubling time". */
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
