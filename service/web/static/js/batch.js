// All of a table's places, forecast together. The overview, each place and the downloads read
// this one forecast, so their numbers agree.

import { send } from "./api.js";
import { QUANTILES } from "./bands.js";
import { firstDayShown } from "./figures.js";
import { dayOf, isoDate } from "./format.js";
import { runJob } from "./jobs.js";
import { completedSeries, pastOf } from "./rows.js";
import { totalsOf } from "./scope.js";
import { pastOfTotal } from "./total.js";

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

  /** Resolves to { places, total, totals }. Each has a `forecast` or an `error`, and `past(days)`
   * for the reports from so many days before its chart begins. */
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
    const { several, series, dimensions, kind: onlyKind } = this.source;
    const { threshold, ...settings } = this.settings;
    const summed = several && !series.some(({ unit }) => unit);
    const totals = summed ? totalsOf(dimensions) : [];
    return {
      ...settings,
      kind,
      threshold: kind === (onlyKind ?? "incident") ? threshold : undefined,
      total: (summed && !dimensions?.apart.length) || undefined,
      totals: totals.length ? totals : undefined,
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
    const { threshold, season_start, season_end, title, disease, ...settings } = this.settings;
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
    const reply = issued ?? (await (await this.#send(this.call(kind))).json());
    const [waiting, { start }] = [Map.groupBy(series, ({ name }) => name), this.settings];
    const place = (entry, sent) => ({
      name: entry.name,
      label: entry.label,
      tags: entry.tags ?? {},
      series: sent,
      ...(entry.error ? { error: entry.error } : { forecast: entry }),
      past: (before = 0) =>
        sent
          ? pastOf(sent, entry, start)
          : pastOfTotal(places, entry, start, firstDayShown(entry) - before),
    });
    const places = reply.forecasts.map((entry) => place(entry, waiting.get(entry.name)?.shift()));
    const total = reply.total && { ...place(reply.total), isTotal: true };
    return { places, total, totals: (reply.totals ?? []).map((entry) => place(entry)) };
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
