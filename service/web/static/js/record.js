// How a monitor's past forecasts have done.

import { card, hint, table } from "./dom.js";
import { percent, plural, show } from "./format.js";

const FEW = 30;
const HEADER = ["Forecasts scored", "Error against no change", "In 50 % band", "In 95 % band"];

/** Of the whole monitor by horizon, or of the place called `name` beside the whole. */
export function recordCard({ scores, by_horizon, by_series }, period, name) {
  if (!scores.points) {
    const text = "Nothing can be scored yet. Scores begin when a version reports a forecast date.";
    return card("Track record", hint(text));
  }
  const own = by_series.find((one) => one.name === name);
  const parts = own
    ? [["This place", own]]
    : by_horizon.map((one) => [`${plural(one.horizon, period)} ahead`, one]);
  const rows = [...parts, ["All forecasts", scores]].map(([title, one]) => [
    title,
    show(one.points),
    one.relative_wis?.toFixed(2) ?? "–",
    percent(one.coverage_50),
    percent(one.coverage_95),
  ]);
  return card(
    "Track record",
    table(["Scored", ...HEADER], rows),
    hint(
      "Each forecast that this monitor issued is scored against the latest version. An error under ",
      "1 beats assuming no change, and an honest band holds about as many reports as its name says.",
      (own ?? scores).points < FEW && " These are still too few to judge by.",
    ),
  );
}
