// What a chart says in words: its legend, and the values on one date.

import { el, fill } from "./dom.js";
import { dateText, percent, range, show } from "./format.js";

function swatch(mark, colour, opacity = 1) {
  const sample = el("span", { className: `swatch ${mark}` });
  Object.assign(sample.style, { color: colour, opacity });
  return sample;
}

export function legend(layers) {
  const item = (...children) => el("span", { className: "entry" }, children);
  const bandItems = ({ bands, bandColour }) =>
    bands.map(({ level }, at) => {
      // A band lies on top of all the wider ones.
      const clear = bands.slice(at).reduce((left, { opacity }) => left * (1 - opacity), 1);
      const noun = at < bands.length - 1 ? "" : at ? " bands" : " band";
      return item(swatch("band", bandColour, 1 - clear), percent(level) + noun);
    });
  const items = layers.map((layer) =>
    el(
      "li",
      {},
      item(swatch(layer.mark, layer.colour), layer.label),
      layer.bandColour && bandItems(layer),
    ),
  );
  const shaded = layers.find(({ bands, bandColour }) => bands.length && !bandColour);
  const note = shaded && item(el("small", {}, `Shaded: ${percent(shaded.bands[0].level)} bands`));
  return el("ul", { className: "legend" }, items, note && el("li", {}, note));
}

export function readOut(tip, layers, day) {
  tip.hidden = day === undefined;
  if (tip.hidden) return;
  const line = (name, value) => el("div", {}, el("span", {}, name), el("b", {}, value));
  const lines = layers.map((layer) => {
    const row = layer.rows.find((row) => row.day === day);
    if (row?.value == null || row.anchor) return null;
    const bands = row.bounds?.map((bounds, band) =>
      line(el("small", {}, `${percent(layer.bands[band].level)} band`), range(...bounds)),
    );
    return [line([swatch(layer.mark, layer.colour), layer.label], show(row.value)), bands];
  });
  fill(tip, el("strong", {}, dateText(day)), lines);
}
