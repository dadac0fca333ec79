// The data in use: a bundled table or the user's own.
//
// A source is { series, warnings } with either { dataset }, or { upload, query } where `query`
// says how the upload was read and `several` whether it holds more than one place.

import { get, post } from "./api.js";
import { $, el, fill, offer } from "./dom.js";
import { onTable } from "./intake.js";
import { Latest } from "./latest.js";
import { problem } from "./messages.js";
import { describeReading, ReadingForm } from "./reading.js";

const OWN = "";

export class SourcePanel {
  #select = $("#table");
  #about = $("#reading");
  #latest = new Latest($("#data-panel"));
  #form = new ReadingForm(() => this.#read({ afresh: false }));
  #datasets;
  #upload;

  /** `listeners` are { loading(), loaded(source), failed(element) }. */
  constructor(datasets, listeners) {
    this.#datasets = datasets.map(({ name }) => [name, name]);
    this.listeners = listeners;
    offer(this.#select, this.#datasets);
    this.#select.onchange = () => this.open(this.#select.value);
    onTable((upload) => {
      this.#upload = upload;
      offer(this.#select, [[OWN, upload.name ?? "Pasted table"], ...this.#datasets]);
      this.open(OWN);
    });
  }

  open(name) {
    this.#select.value = name;
    if (name === OWN) return this.#read({ afresh: true });
    this.#form.hide();
    const load = async () => {
      const { series, title, source, notes } = await get(`datasets/${name}`);
      const origin = el(
        "details",
        {},
        el("summary", {}, "Source"),
        el("p", {}, source, " ", notes),
      );
      return [{ dataset: name, series: [series], warnings: [] }, [el("p", {}, title), origin]];
    };
    this.#load(load, problem);
  }

  #read({ afresh }) {
    const upload = this.#upload;
    const load = async () => {
      if (afresh) await this.#form.reset();
      const query = this.#form.values;
      const reading = await post("series", upload, query);
      const { series, failures, warnings, layout } = reading;
      this.#form.suggest(layout.columns);

      const several = series.length + failures.length > 1;
      return [{ upload, query, series, warnings, several }, describeReading(reading)];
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
