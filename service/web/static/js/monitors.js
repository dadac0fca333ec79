// Monitors through the API: tables that are sent again every week.

import { get, send } from "./api.js";
import { runJob } from "./jobs.js";

const MOST = 1000;

const pathOf = (name) => `monitors/${encodeURIComponent(name)}`;

export async function listMonitors() {
  const { monitors } = await get("monitors", { limit: MOST });
  return monitors.sort((a, b) => a.name.localeCompare(b.name));
}

/** A source, with the forecast of the given version or else the latest. */
export async function loadMonitor(name, version) {
  const about = await get(pathOf(name));
  const shown = version ?? about.as_of;
  const [{ series, dimensions }, record, issued, map] = await Promise.all([
    get(`${pathOf(name)}/series`),
    get(`${pathOf(name)}/record`),
    get("forecast", { monitor: name, as_of: shown }),
    about.has_map && get(`${pathOf(name)}/map`),
  ]);
  return {
    title: name,
    series,
    dimensions,
    several: issued.forecasts.length > 1,
    kind: issued.forecasts.find(({ kind }) => kind)?.kind,
    monitor: { ...about, record, shown, map },
    issued,
  };
}

export async function putVersion(name, body, query) {
  try {
    return await send("PUT", pathOf(name), { body, query });
  } catch (error) {
    if (error.problem?.code !== "too_much_work") throw error;
    return runJob({ body, query: { ...query, monitor: name } }, new AbortController().signal);
  }
}

export const changeSettings = (name, body) => send("PATCH", pathOf(name), { body });

export const putMap = async (name, file) =>
  (await send("PUT", `${pathOf(name)}/map`, { body: file, bare: true })).json();

export const deleteVersion = (name, asOf) => send("DELETE", `${pathOf(name)}/versions/${asOf}`);

export const deleteMonitor = (name) => send("DELETE", pathOf(name));

/** A monitor remembers a setting that is left out, and forgets one that is sent empty. */
export async function forgetting(name) {
  const { settings } = await get(pathOf(name));
  const empty = (value) => (value?.constructor === Object ? "null" : "");
  return Object.fromEntries(Object.entries(settings).map(([key, value]) => [key, empty(value)]));
}
