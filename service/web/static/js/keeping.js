// The Monitor panel: keep the table in use as a monitor, or update, browse and delete one.

import { $, ask, fill, offer } from "./dom.js";
import { plural, show, today } from "./format.js";
import { problem } from "./messages.js";
import { deleteMonitor, forgetting, putVersion } from "./monitors.js";

export class MonitorPanel {
  #dialog = $("#monitor-dialog");
  #form = $("#monitor-dialog form");
  #fields = this.#form.elements;
  #batch;

  /** `sources` is the SourcePanel, which knows the monitors and shows them. */
  constructor(sources) {
    this.sources = sources;
    $("#keep").onclick = $("#update").onclick = () => this.#ask();
    $("#forget").onclick = () => this.#delete();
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
    $("#new-monitor").hidden = !batch?.source.upload;
    $("#open-monitor").hidden = !monitor;
    if (!monitor) return;
    $("#monitor-name").textContent = monitor.name;
    $("#monitor-age").textContent = `monitor with ${plural(monitor.versions.length, "version")}`;
    $("#earlier").hidden = monitor.shown === monitor.as_of;
    const versions = monitor.versions.map(({ as_of }) => [as_of, show(as_of)]);
    offer($("#version"), versions.reverse(), monitor.shown);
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
    $("#name-taken").hidden = Boolean(this.#monitor) || !this.sources.monitors.includes(this.#name);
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
      if (this.#monitor) await putVersion(name, file.files[0], version);
      else
        await putVersion(name, this.#batch.source.upload, {
          ...(await this.#settings()),
          ...version,
        });
      await this.sources.showMonitor(name, version.as_of);
      this.#dialog.close();
    } catch (error) {
      if (error.problem?.code === "different_table") {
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
    const taken = this.sources.monitors.includes(this.#name);
    return { ...(taken && (await forgetting(this.#name))), ...settings };
  }

  async #delete() {
    const { name } = this.#monitor;
    $("#delete-title").textContent = `Delete ${name}?`;
    if ((await ask($("#delete-dialog"))) === null) return;
    try {
      await deleteMonitor(name);
      await this.sources.showMonitor();
    } catch (error) {
      fill($("#message"), problem(error));
    }
  }
}

/** A file with report dates is forecast as of the last of them, and is saved as it was seen. */
function versionDate({ query, revised = new Map() }) {
  const days = [...revised.values()].flatMap((one) => one.reported ?? one.version ?? []);
  return query?.as_of ?? (days.reduce((a, b) => (a > b ? a : b), "") || today());
}
