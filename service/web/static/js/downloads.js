// A forecast as a file.

import { button, el, fill } from "./dom.js";
import { problem } from "./messages.js";
import { picture } from "./picture.js";

const KEEP_URL_MS = 60_000;
const FILES = { html: "Report", xlsx: "Workbook", csv: "CSV" };

/** Buttons for the whole batch's files, with `more` buttons beside them. */
export function downloads(batch, kind, more) {
  const { title, several, monitor } = batch.source;
  const stem = `${title.replace(/\.\w{2,7}$/, "")} ${monitor?.shown ?? "forecast"}`;
  const files = Object.entries(FILES).map(([format, name]) =>
    offer(name, stem, format, () => batch.file(kind, { format })),
  );
  const lead = el("span", { className: "hint" }, several ? "Download all places" : "Download");
  const row = el("div", { className: "actions" }, lead, files, more);
  return el("div", { className: "downloads" }, row, el("div"));
}

/** The service would draw one place of several without the others, and so with other numbers. */
export function pictureDownloads(batch, { kind }, { log }, figure, title) {
  if (batch.source.several) {
    return offer("This chart as PNG", title, "png", () => picture(figure, title));
  }
  return ["png", "svg"].map((format) =>
    offer(format.toUpperCase(), title, format, () => batch.file(kind, { format, log_scale: log })),
  );
}

function offer(text, stem, extension, make) {
  const control = button(text, async () => {
    const failure = control.closest(".downloads").lastChild;
    if (control.ariaBusy === "true") return;
    control.ariaBusy = "true";
    fill(failure);
    try {
      const href = URL.createObjectURL(await make());
      const name = stem.slice(0, 80).replace(/[^\p{L}\p{N}]+/gu, "-");
      el("a", { href, download: `${name}.${extension}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
    } catch (error) {
      fill(failure, problem(error));
    }
    control.ariaBusy = "false";
  });
  return control;
}
