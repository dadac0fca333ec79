// Fitting one place by itself. A request is { model, series, revised } and the API's settings,
// where `series` has the counts as they stand and `revised`, if there is one, every report.

import { discard, get, post } from "./api.js";
import { QUANTILES } from "./bands.js";

export const bodyOf = ({ series, revised, ...settings }) => ({
  ...settings,
  series: revised ?? series,
});

/** Resolves to { request, report }. */
export const describe = (request) => whileStored(request, () => ({}));

/** Resolves to { request, report, forecasts: { incident, cumulative } }. Rates have one kind. */
export const fit = (request) =>
  whileStored(request, async ({ id, forecast }) => {
    const forecasts = { [forecast.kind]: forecast };
    if (forecast.unit) return { forecasts };
    const kind = forecast.kind === "incident" ? "cumulative" : "incident";
    const query = { fit_id: id, kind, horizon: request.horizon, quantiles: QUANTILES.join() };
    return { forecasts: { ...forecasts, [kind]: await get("forecast", query) } };
  });

/** The request is never aborted: the server would keep a fit whose id the page had not seen. */
async function whileStored(request, more) {
  const { model, ...body } = bodyOf(request);
  const report = await post(`fit/${model}`, { ...body, quantiles: QUANTILES });
  try {
    return { request, report, ...(await more(report)) };
  } finally {
    await discard(`fits/${report.id}`);
  }
}
