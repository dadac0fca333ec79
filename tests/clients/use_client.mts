// A user's program. It prints how many weeks each reply has.

import createClient from "openapi-fetch";
import type { components, paths } from "./epicurve.js";

declare const process: { argv: string[] };
type Schemas = components["schemas"];

const client = createClient<paths>({ baseUrl: process.argv[2] });
const series: Schemas["SeriesBody"] = {
  kind: "incident",
  dates: ["2024-03-02", "2024-03-09", "2024-03-16", "2024-03-23"],
  cases: [41, 58, 50, 57],
};

function weeks(reply: Schemas["Forecasts"] | Schemas["DataValueSet"] | string | undefined) {
  const first = typeof reply === "object" && "forecasts" in reply ? reply.forecasts[0] : undefined;
  return first && "points" in first ? first.points.length : 0;
}

console.log(weeks((await client.POST("/forecast", { body: { series } })).data));
const params = { path: { name: "weekly" } };
const settings = { horizon: 2, level: 0.8, model: "baseline", quantiles: [0.1] };
await client.PUT("/monitors/{name}", { params, body: { series, as_of: "2024-03-23", ...settings } });
console.log(weeks((await client.PUT("/monitors/{name}", { params, body: { series } })).data));
