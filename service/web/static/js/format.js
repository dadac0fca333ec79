// Numbers, dates and names as a reader wants them.

const DAY_MS = 86_400_000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const COMPACT = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

/** Days since 1970, which no time zone can shift. */
export const dayOf = (isoDate) => Date.parse(isoDate) / DAY_MS;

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

export const percent = (share) => (share == null ? "–" : `${WHOLE.format(100 * share)}\u00a0%`);

/** No model earns a claim of certainty. */
export function chanceText(chance) {
  if (chance < 0.01) return `under ${percent(0.01)}`;
  return chance > 0.99 ? `over ${percent(0.99)}` : percent(chance);
}

export const plural = (number, noun) => `${show(number)} ${noun}${number === 1 ? "" : "s"}`;

/** "doubling_time" becomes "Doubling time". */
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
