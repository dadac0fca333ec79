// All of a table's places, forecast together. The overview, each place and the downloads read
// this one forecast, so their numbers agree.

import { send } from "./api.js";
import { QUANTILES } from "./bands.js";
import { dayOf, isoDate } from "./format.js";
import { runJob } from "./jobs.js";
import { completedSeries } from "./rows.js";

const MANY = 200;
const PAUSE_MS = 400;

export class Batch {
  #controller = new AbortController();
  #results = new Map();

  constructor(source, settings) {
    this.source = source;
    this.settings = settings;
  }

  cancel() {
    this.#controller.abort();
  }

  /** Resolves to { places, total }. A place is { series } with a `forecast` or an `error`. */
  result(kind) {
    if (!this.#results.has(kind)) {
      const loading = this.#load(kind);
      this.#results.set(kind, loading);
      loading.catch(() => this.#results.delete(kind));
    }
    return this.#results.get(kind);
  }

  async file(kind, format) {
    return (await this.#send(this.call(kind, format))).blob();
  }

  /** The call to /forecast. The file itself is sent, so nothing that it holds is lost. */
  call(kind, format = {}) {
    const { monitor, dataset, upload } = this.source;
    if (monitor) {
      return { method: "GET", query: { monitor: monitor.name, as_of: monitor.shown, ...format } };
    }
    if (upload) return { method: "POST", query: { ...this.query(kind), ...format }, body: upload };
    return { method: "POST", body: { dataset, ...this.asked(kind), ...format } };
  }

  /** The settings as they go with series. The threshold is of new counts, where there are any. */
  asked(kind) {
    const { several, series, kind: onlyKind } = this.source;
    const { threshold, ...settings } = this.settings;
    return {
      ...settings,
      kind,
      threshold: kind === (onlyKind ?? "incident") ? threshold : undefined,
      total: (several && !series.some(({ unit }) => unit)) || undefined,
      quantiles: QUANTILES,
    };
  }

  /** The settings as they go with a file, where `kind` says what the file holds. */
  query(kind) {
    const { kind: output_kind, quantiles, ...settings } = this.asked(kind);
    const given = Object.entries(settings).filter(([, value]) => value !== undefined);
    return {
      ...this.source.query,
      ...Object.fromEntries(given),
      output_kind,
      quantiles: quantiles.join(),
    };
  }

  /** The request that fits one place by itself. */
  alone(series) {
    const { threshold, season_start, season_end, ...settings } = this.settings;
    const { query, revised, issued, monitor } = this.source;
    if (!monitor)
      return { ...settings, series, revised: revised?.get(series), as_of: query?.as_of };
    // A monitor learns its delays from versions that the page does not have, so its result is used.
    const forecast = issued.forecasts.find(({ name, points }) => points && name === series.name);
    if (!forecast) return { ...settings, series };
    const { incomplete, completeness, max_delay, ...kept } = settings;
    const end = [monitor.shown, isoDate(dayOf(forecast.points[0].date) - 1)].sort()[0];
    return { ...kept, series: completedSeries(series, forecast), end };
  }

  async #load(kind) {
    const { series, issued } = this.source;
    if (!issued && series.length > MANY) {
      // Typing a date changes it several times, and only the last is worth the server's time.
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      this.#controller.signal.throwIfAborted();
    }
    const { forecasts, total } = issued ?? (await (await this.#send(this.call(kind))).json());
    const waiting = Map.groupBy(series, ({ name }) => name);
    const place = (entry) => ({
      name: entry.name,
      series: waiting.get(entry.name)?.shift(),
      ...(entry.error ? { error: entry.error } : { forecast: entry }),
    });
    const whole = total && (total.error ? { error: total.error } : { forecast: total });
    return { places: forecasts.map(place), total: whole && { name: total.name, ...whole } };
  }

  async #send({ method, ...call }) {
    try {
      return await send(method, "forecast", call);
    } catch (error) {
      if (error.problem?.code !== "too_much_work") throw error;
      return runJob(call, this.#controller.signal);
    }
  }
}
