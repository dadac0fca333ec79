// The bands around a forecast's median.

export const BANDS = [
  { level: 0.5, quantiles: [0.25, 0.75] },
  { level: 0.8, quantiles: [0.1, 0.9] },
  { level: 0.95, quantiles: [0.025, 0.975] },
];
export const QUANTILES = BANDS.flatMap((band) => band.quantiles).sort();

/** Narrowest first. A monitor that was not made on this page may have issued only some. */
export function bandsOf({ level, points: [{ quantiles }] }) {
  const issued = (band) => band.level !== level && band.quantiles.every((q) => q in quantiles);
  return [...BANDS.filter(issued), { level }].sort((a, b) => a.level - b.level);
}

export const boundsOf = (point, { quantiles }) =>
  quantiles ? quantiles.map((level) => point.quantiles[level]) : [point.lower, point.upper];
