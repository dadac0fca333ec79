// Monitors through the API: tables that are sent again every week.

import { get, send } from "./api.js";

const MOST = 1000;

const pathOf = (name) => `monitors/${encodeURIComponent(name)}`;

export async function listMonitors() {
  const { monitors } = await get("monitors", { limit: MOST });
  return monitors.map(({ name }) => name).sort();
}

/** A source, with the forecast of the given version or else the latest. */
export async function loadMonitor(name, version) {
  const about = await get(pathOf(name));
  const shown = version ?? about.as_of;
  const [{ series }, record, issued] = await Promise.all([
    get(`${pathOf(name)}/series`),
    get(`${pathOf(name)}/record`),
    get("forecast", { monitor: name, as_of: shown }),
  ]);
  return {
    title: name,
    series,
    several: issued.forecasts.length > 1,
    kind: issued.forecasts.find(({ kind }) => kind)?.kind,
    monitor: { ...about, record, shown },
    issued,
  };
}

export const putVersion = (name, body, query) => send("PUT", pathOf(name), { body, query });

export const deleteMonitor = (name) => send("DELETE", pathOf(name));

/** A monitor remembers a setting that is left out, and forgets one that is sent empty. */
export async function forgetting(name) {
  const { settings } = await get(pathOf(name));
  const empty = (value) => (value?.constructor === Object ? "null" : "");
  return Object.fromEntries(Object.entries(settings).map(([key, value]) => [key, empty(value)]));
}
