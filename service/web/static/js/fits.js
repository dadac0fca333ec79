// Fitting through the API. A request is { model, series, target, start, end, horizon, options }.

import { discard, get, post } from "./api.js";

/** The limits of the 50, 80 and 95 % bands. */
export const BANDS = [
  { level: 0.5, quantiles: [0.25, 0.75] },
  { level: 0.8, quantiles: [0.1, 0.9] },
  { level: 0.95, quantiles: [0.025, 0.975] },
];
export const QUANTILES = BANDS.flatMap((band) => band.quantiles).sort();

export const boundsOf = (point, band) => band.quantiles.map((level) => point.quantiles[level]);

/**
 * Resolves to { request, report, forecasts: { incident, cumulative } }, and leaves nothing stored.
 * The request is never aborted: the server would keep a fit whose id the page had not seen.
 */
export async function fit(request) {
  const { model, ...body } = request;
  const report = await post(`fit/${model}`, { ...body, quantiles: QUANTILES });
  try {
    const kind = report.forecast.kind === "incident" ? "cumulative" : "incident";
    const query = { fit_id: report.id, kind, horizon: body.horizon, quantiles: QUANTILES.join() };
    const other = await get("forecast", query);
    return {
      request,
      report,
      forecasts: { [report.forecast.kind]: report.forecast, [kind]: other },
    };
  } finally {
    await discard(`fits/${report.id}`);
  }
}
