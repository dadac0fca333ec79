// A forecast as a file, written by the service.

import { send } from "./api.js";
import { button, el, fill } from "./dom.js";
import { QUANTILES } from "./fits.js";
import { problem } from "./messages.js";

const KEEP_URL_MS = 60_000;

export function downloads({ series, ...request }, { kind, log }) {
  const failure = el("div");
  const save = async (format) => {
    const drawn = format === "csv" ? { quantiles: QUANTILES } : { log_scale: log };
    const body = { ...request, series: [series], kind, format, ...drawn };
    const file = await (await send("POST", "forecast", { body })).blob();
    const stem = [series.name.slice(0, 60), request.target, request.model]
      .filter(Boolean)
      .join("-");
    const href = URL.createObjectURL(file);
    el("a", { href, download: `${stem.replace(/[^\p{L}\p{N}]+/gu, "-")}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
    fill(failure);
  };
  const offer = (format) =>
    button(`Download ${format.toUpperCase()}`, () =>
      save(format).catch((error) => fill(failure, problem(error))),
    );
  return [el("div", { className: "actions" }, ["csv", "png", "svg"].map(offer)), failure];
}
