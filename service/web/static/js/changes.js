// What a monitor's version has changed, among the places in view.

import { levelName } from "./concern.js";
import { card, el, hint } from "./dom.js";
import { amount, show, some } from "./format.js";

const NAMED = 8;

export function changesCard(changes, places) {
  const shown = new Map(places.map((place) => [place.name, place]));
  const title = ({ name, label }) => shown.get(name)?.own || label || name;
  const here = (found) => found.filter(({ name }) => shown.has(name));
  const going = (way) => here(changes.direction).filter(({ after }) => after === way);
  const size = ({ before, after }) => Math.abs(after - before);
  const step = (one, spell) => `${title(one)} (${spell(one.before)} to ${spell(one.after)})`;
  const rows = Object.entries({
    "New alerts": here(changes.new_alerts).map(title),
    "Ended alerts": here(changes.ended_alerts).map(title),
    Intensity: here(changes.intensity).map((one) => step(one, levelName)),
    "Now rising": going("rising").map(title),
    "Now falling": going("falling").map(title),
    "Stopped reporting": changes.stopped.map(title),
    "Reporting again": here(changes.returned).map(title),
    Revised: here(changes.revised)
      .sort((a, b) => size(b) - size(a))
      .map((one) => step(one, (value) => amount(value, shown.get(one.name).forecast?.unit))),
  }).filter(([, names]) => names.length);
  return card(
    `Since ${show(changes.since)}`,
    rows.map(([kind, names]) => el("p", {}, el("b", {}, `${kind}: `), some(names, NAMED))),
    !rows.length && hint("Nothing of note has changed."),
  );
}
