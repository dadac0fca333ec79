// The data in use: a bundled table, the user's own, or a monitor's.
//
// A source is { title, series, dimensions, several, kind }, where `series` has the counts as they stand and
// `kind` is set if the forecast can have no other. It also has one of
//   { dataset }
//   { upload, query, revised }: how it was read, and by series, the same with every report
//   { monitor, issued }: its settings, versions and record, and the forecast of the version shown

import { get, post } from "./api.js";
import { $, button, el, fill, hint, offerGroups } from "./dom.js";
import { plural, show } from "./format.js";
import { onTable } from "./intake.js";
import { Latest } from "./latest.js";
import { problem } from "./messages.js";
import { listMonitors, loadMonitor } from "./monitors.js";
import { describeReading, ReadingForm } from "./reading.js";

const OWN = "";
const MONITOR = "monitor/";
const FIRST_TABLE = "china-nhc-cases";

export class SourcePanel {
  #select = $("#table");
  #about = $("#reading");
  #latest = new Latest($("#data-panel"));
  #form = new ReadingForm(() => this.#read({ afresh: false }));
  #upload;

  /** `listeners` are { loading(), loaded(source), failed(element) }. */
  constructor(datasets, monitors, listeners) {
    Object.assign(this, { datasets, monitors, listeners });
    this.#select.onchange = () => this.open(this.#select.value);
    onTable((upload) => {
      this.#upload = upload;
      this.open(OWN);
    });
  }

  /** The address may name a monitor, so that it can be bookmarked. */
  start() {
    const name = new URLSearchParams(location.search).get("monitor");
    this.open(name ? MONITOR + name : FIRST_TABLE);
  }

  has(name) {
    return this.monitors.some((one) => one.name === name);
  }

  /** Show a monitor that was made or changed, or leave one that is gone. */
  async showMonitor(name, version) {
    this.monitors = await listMonitors();
    this.open(this.has(name) ? MONITOR + name : FIRST_TABLE, version);
  }

  open(name, version) {
    offerGroups(this.#select, [
      ["Your table", this.#upload ? [[OWN, nameOf(this.#upload)]] : []],
      ["Your monitors", this.monitors.map(({ name }) => [MONITOR + name, name])],
      ["Bundled tables", this.datasets.map((one) => [one.name, one.name])],
    ]);
    this.#select.value = name;
    const monitor = name.startsWith(MONITOR) && name.slice(MONITOR.length);
    $("#monitor-list").hidden = !this.monitors.length;
    fill(
      $("#monitor-list ul"),
      this.monitors.map((one) => this.#entry(one, one.name === monitor)),
    );
    const search = monitor ? `?${new URLSearchParams({ monitor })}` : "";
    history.replaceState(null, "", location.pathname + search);
    if (name === OWN) return this.#read({ afresh: true });
    this.#form.hide();
    this.#load(
      async () => (monitor ? [await loadMonitor(monitor, version)] : bundled(name)),
      problem,
    );
  }

  #entry({ name, title, as_of, alerts }, isOpen) {
    const link = button(title ?? name, () => this.open(MONITOR + name), "link");
    link.ariaCurrent = isOpen ? "page" : null;
    const flag =
      alerts?.count > 0 && el("span", { className: "flag alert" }, plural(alerts.count, "alert"));
    const where = alerts && (alerts.count ? alerts.places.slice(0, 3).join(", ") : "no alert");
    return el("li", {}, link, " ", flag, hint([show(as_of), where].filter(Boolean).join(": ")));
  }

  #read({ afresh }) {
    const upload = this.#upload;
    const load = async () => {
      if (afresh) await this.#form.reset();
      const query = this.#form.values;
      const whole = await post("series", upload, { ...query, revisions: true });
      const late = whole.series.some((one) => one.reported || one.version);
      const reading = late ? await post("series", upload, query) : whole;
      const { series, failures, layout, dimensions } = reading;
      this.#form.suggest(layout);
      const source = {
        title: nameOf(upload),
        series,
        dimensions,
        several: series.length + failures.length > 1,
        kind: series.find(({ unit }) => unit)?.kind,
        upload,
        query,
        revised: new Map(late ? series.map((one, at) => [one, whole.series[at]]) : []),
      };
      return [source, describeReading(reading, late, this.#form)];
    };
    this.#load(load, (error) => this.#form.question(error));
  }

  #load(load, explain) {
    this.listeners.loading();
    const done = ([source, about]) => {
      fill(this.#about, about);
      this.listeners.loaded(source);
    };
    const failed = (error) => {
      fill(this.#about);
      this.listeners.failed(explain(error));
    };
    this.#latest.run(load, done, failed);
  }
}

const nameOf = (upload) => upload.name ?? "Pasted table";

async function bundled(name) {
  const { series, title, source, notes } = await get(`datasets/${name}`);
  const origin = el("details", {}, el("summary", {}, "Source"), el("p", {}, source, " ", notes));
  return [{ title: name, dataset: name, series: [series] }, [el("p", {}, title), origin]];
}
