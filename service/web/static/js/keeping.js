// The Monitor panel: keep the table in use as a monitor, or update, browse and delete one.

import { $, ask, el, fill, offer } from "./dom.js";
import { plural, show, some, today } from "./format.js";
import { problem } from "./messages.js";
import * as monitors from "./monitors.js";

export class MonitorPanel {
  #dialog = $("#monitor-dialog");
  #form = $("#monitor-dialog form");
  #fields = this.#form.elements;
  #batch;
  #shown;

  /** `sources` is the SourcePanel, which knows the monitors and shows them. */
  constructor(sources) {
    this.sources = sources;
    $("#keep").onclick = $("#update").onclick = () => this.#ask();
    $("#forget").onclick = () => this.#delete();
    $("#forget-version").onclick = () => this.#delete(this.#monitor.shown);
    $("#add-map").onclick = () => $("#map-file").click();
    $("#map-file").onchange = ({ target }) => this.#addMap(target);
    $("#version").onchange = ({ target }) => sources.showMonitor(this.#monitor.name, target.value);
    this.#fields.cancel.onclick = () => this.#dialog.close();
    this.#fields.monitor.oninput = () => this.#explain();
    // Another file or name must pass the check on its own.
    this.#fields.file.onchange = () => this.#doubt(false);
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
  }

  use(batch) {
    this.#batch = batch;
    const monitor = this.#monitor;
    if (batch && monitor?.name !== this.#shown) fill($("#monitor-news"));
    if (batch) this.#shown = monitor?.name;
    $("#new-monitor").hidden = !batch?.source.upload;
    $("#open-monitor").hidden = !monitor;
    if (!monitor) return;
    $("#monitor-name").textContent = monitor.title ?? monitor.name;
    $("#add-map").textContent = monitor.map ? "Replace the map" : "Add a map";
    $("#monitor-age").textContent = `monitor with ${plural(monitor.versions.length, "version")}`;
    $("#earlier").hidden = monitor.shown === monitor.as_of;
    const versions = monitor.versions.map(({ as_of }) => [as_of, show(as_of)]);
    offer($("#version"), versions.reverse(), monitor.shown);
  }

  /** Only what differs from the monitor's settings is sent, so the others stay as they are. */
  async saveSettings(values) {
    const differs = ([name, value]) =>
      JSON.stringify(value) !== JSON.stringify(this.#batch.settings[name]);
    const changed = Object.entries(values).filter(differs);
    const body = Object.fromEntries(changed.map(([name, value]) => [name, value ?? null]));
    await this.#change((name) => monitors.changeSettings(name, body));
  }

  get #monitor() {
    return this.#batch?.source.monitor;
  }

  #ask() {
    const { monitor, file, as_of } = this.#fields;
    const open = this.#monitor;
    this.#form.reset();
    monitor.value = open?.name ?? "";
    as_of.value = versionDate(this.#batch.source);
    monitor.closest("label").hidden = Boolean(open);
    file.closest("label").hidden = file.disabled = !open;
    $("#monitor-title").textContent = open ? `A new version of ${open.name}` : "Keep as a monitor";
    this.#explain();
    this.#dialog.showModal();
  }

  get #name() {
    return this.#monitor?.name ?? this.#fields.monitor.value.trim();
  }

  #explain() {
    $("#name-taken").hidden = Boolean(this.#monitor) || !this.sources.has(this.#name);
    this.#doubt(false);
  }

  #doubt(doubted) {
    this.#fields.accept_changes.checked &&= doubted;
    this.#fields.accept_changes.closest("label").hidden = !doubted;
    fill($("#monitor-problem"));
  }

  async #submit() {
    const { file, as_of, accept_changes, save } = this.#fields;
    const name = this.#name;
    const version = { as_of: as_of.value, accept_changes: accept_changes.checked || undefined };
    save.disabled = true;
    this.#form.ariaBusy = "true";
    try {
      if (this.#monitor) await monitors.putVersion(name, file.files[0], version);
      else
        await monitors.putVersion(name, this.#batch.source.upload, {
          ...(await this.#settings()),
          ...version,
        });
      await this.sources.showMonitor(name, version.as_of);
      this.#dialog.close();
    } catch (error) {
      if (["different_table", "future_version"].includes(error.problem?.code)) {
        this.#doubt(true);
        error.message = error.message.replace(/send it again with (`\w+`).*/, "tick $1 and save.");
      }
      fill($("#monitor-problem"), problem(error));
    }
    save.disabled = false;
    this.#form.ariaBusy = "false";
  }

  /** A remembered last date would hide every week to come. */
  async #settings() {
    const { end, ...settings } = this.#batch.query(this.#batch.source.kind ?? "incident");
    const taken = this.sources.has(this.#name);
    return { ...(taken && (await monitors.forgetting(this.#name))), ...settings };
  }

  async #delete(version) {
    const { name, versions } = this.#monitor;
    const one = version && versions.length > 1;
    $("#delete-title").textContent = `Delete ${one ? `the version of ${show(version)}` : name}?`;
    $("#delete-text").textContent = one
      ? "Its figures and the forecast that was issued from it will be lost."
      : "All its versions, its forecasts and its track record will be lost.";
    if ((await ask($("#delete-dialog"))) === null) return;
    await this.#change(() =>
      one ? monitors.deleteVersion(name, version) : monitors.deleteMonitor(name),
    );
  }

  async #addMap(input) {
    const [file] = input.files;
    const reply = file && (await this.#change((name) => monitors.putMap(name, file)));
    input.value = "";
    if (!reply) return;
    const lacking = (what, names) => names.length > 0 && ` ${what}: ${some(names, 8)}.`;
    const said = [
      `${plural(reply.matched, "feature")} matched a place.`,
      lacking("Places without a feature", reply.unmatched_places),
      lacking("Features without a place", reply.unmatched_features),
    ];
    fill($("#monitor-news"), el("p", { className: "hint", role: "status" }, said));
  }

  /** Do something to the open monitor, and show it again. Resolves to the reply, if all went well. */
  async #change(work) {
    const { name } = this.#monitor;
    fill($("#monitor-news"));
    $("#open-monitor").ariaBusy = "true";
    try {
      const reply = await work(name);
      await this.sources.showMonitor(name);
      return reply;
    } catch (error) {
      fill($("#monitor-news"), problem(error));
      $("#monitor-news").scrollIntoView({ block: "nearest" });
    } finally {
      $("#open-monitor").ariaBusy = "false";
    }
  }
}

/** A file with report dates is forecast as of the last of them, and is saved as it was seen. */
function versionDate({ query, revised = new Map() }) {
  const days = [...revised.values()].flatMap((one) => one.reported ?? one.version ?? []);
  return query?.as_of ?? (days.reduce((a, b) => (a > b ? a : b), "") || today());
}
