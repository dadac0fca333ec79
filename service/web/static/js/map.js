// A monitor's map. Darker means more concern, and an alert has a mark, so no hue matters.

import { LEVELS, levelName, nowOf } from "./concern.js";
import { el, shape } from "./dom.js";
import { titleOf, words } from "./format.js";
import { outlook } from "./trend.js";

const WAYS = { falling: 0, steady: 1, rising: 3 };
const HINT = "Point at a place, or reach it with the Tab key.";

/** `open(place)` is called when one of `places` is chosen. */
export function mapCard({ width, height, shapes }, places, open) {
  const byName = new Map(places.map((place) => [place.name, place]));
  const found = shapes.map(({ series }) => series.map((name) => byName.get(name)).find(Boolean));
  const nows = found.map((place) => place?.forecast && nowOf(place.forecast));
  const current = nows.filter(Boolean);
  if (!current.length) return null;
  const byLevel = current.filter(({ intensity }) => intensity).length > current.length / 2;
  const scale = byLevel ? Object.fromEntries(LEVELS.map((name, at) => [name, at])) : WAYS;
  const title = byLevel ? "Intensity now" : "Direction now";
  const caption = el("p", { className: "hint" }, HINT);

  const area = (outline, at) => {
    const [place, now] = [found[at], nows[at]];
    const text = now ? described(place, now) : `${outline.name}: no recent report here`;
    const shade = scale[byLevel ? now?.intensity : now?.direction];
    const path = shape("path", { d: outline.path, class: `shade${shade ?? ""}` });
    path.onpointerenter = path.onfocus = () => (caption.textContent = text);
    if (!place) return { path, text };
    Object.assign(path, { tabIndex: 0, role: "button", ariaLabel: text });
    path.onclick = () => open(place);
    path.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      open(place);
    };
    return { path, text };
  };
  const areas = shapes.map(area).sort((a, b) => a.text.localeCompare(b.text));
  const box = `-12 -12 ${width + 24} ${height + 24}`;
  const picture = shape("svg", { viewBox: box, role: "group", "aria-label": title }, hatch());
  picture.append(
    ...areas.map(({ path }) => path),
    ...shapes.filter((_, at) => nows[at]?.alert).map(({ centre }) => pin(centre)),
  );
  const swatch = (name) => shape("path", { d: "M-12 -9h24v18h-24z", class: name });
  const key = (mark, text) =>
    el("li", {}, shape("svg", { viewBox: "-13 -12 26 24", "aria-hidden": true }, mark), text);
  const keys = Object.entries(scale).map(([name, at]) => key(swatch(`shade${at}`), words(name)));
  const legend = el("ul", {}, keys, key(swatch("shade"), "Not known"), key(pin([0, 0]), "Alert"));
  return el("section", { className: "card map" }, el("h2", {}, title), picture, caption, legend);
}

function described(place, { alert, direction, intensity }) {
  const said = [alert && "alert", direction, intensity && `${levelName(intensity)} intensity`];
  const ahead = `forecast ${outlook(place.forecast)}`;
  return `${place.own || titleOf(place)}: ${said.filter(Boolean).join(", ")}; ${ahead}`;
}

const pin = ([x, y]) =>
  shape(
    "g",
    { class: "pin" },
    shape("circle", { cx: x, cy: y, r: 10 }),
    shape("text", { x, y }, "!"),
  );

const hatch = () =>
  shape(
    "pattern",
    { id: "hatch", width: 7, height: 7, patternUnits: "userSpaceOnUse" },
    shape("path", { d: "M0 7L7 0" }),
  );
