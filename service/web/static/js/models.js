// The models, grouped by what they are for. One that is not listed here goes under the last title.

const GROUPS = {
  "For routine forecasts": ["auto", "baseline", "renewal"],
  "One wave, from start to end": ["logistic", "generalized-logistic", "richards", "gompertz"],
  "Early growth": [
    "exponential",
    "generalized-growth",
    "generalized-exponential",
    "awareness",
    "quadratic",
    "power-law",
  ],
  "Running out of susceptible people": ["sir", "sir-switch", "sir-exact"],
  "The effect of measures": ["two-phase", "controlled-growth"],
  "Other models": [],
};

/** Gives [title, models] pairs. */
export function grouped(models) {
  const titles = Object.keys(GROUPS);
  const titleOf = ({ name }) => titles.find((one) => GROUPS[one].includes(name)) ?? titles.at(-1);
  const groups = Map.groupBy(models, titleOf);
  return titles.filter((title) => groups.has(title)).map((title) => [title, groups.get(title)]);
}
