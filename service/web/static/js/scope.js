// Which part of a table the overview shows: one disease, one age group, and one place with the
// places inside it.

import { nowOf } from "./concern.js";
import { button, el, offer } from "./dom.js";
import { titleOf, words } from "./format.js";

const NONE = { apart: [], places: [], groups: [] };
const [EVERY, MOST_TOTALS] = ["", 16];
const ALPHABET = new Intl.Collator(undefined, { numeric: true });

/** The sums to ask for, so that each level and each group has a forecast. */
export function totalsOf({ apart, places, groups } = NONE) {
  const levels = [[], ...places.map((_, at) => places.slice(0, at + 1))];
  const entries = levels.flatMap((kept) => [kept, ...groups.map((group) => [...kept, group])]);
  const wanted = ({ length }) => (length ? length < places.length + groups.length : apart.length);
  return entries
    .filter(wanted)
    .map((kept) => kept.join() || "all")
    .slice(0, MOST_TOTALS);
}

const startsWith = (path, start) => start.every((step, at) => path[at] === step);
const keyOf = (path) => JSON.stringify(path);

export class Scope {
  #chosen = {};
  #path = [];

  constructor(onChange) {
    this.onChange = onChange;
  }

  forget() {
    [this.#chosen, this.#path] = [{}, []];
  }

  enter(place) {
    this.#path = place.path;
    this.onChange();
  }

  /** Gives the `whole` in view, the `places` in it, all that `match` elsewhere, and `controls`. */
  of({ places, total, totals }, tags = NONE) {
    const every = [...places, ...totals.filter(({ forecast }) => forecast), total].filter(Boolean);
    const choices = tags.apart.map((tag) => this.#choice(tag, every, false));
    const family = located(every, tags).filter((one) => this.#fits(one, tags.apart));
    choices.push(...tags.groups.map((tag) => this.#choice(tag, family, true)));
    const alike = family.filter((one) => this.#fits(one, tags.groups));
    // A sum that was sent stands for the total that has its numbers.
    const byPath = Map.groupBy(alike, ({ path }) => keyOf(path));
    const match = alike.length
      ? [...byPath.values()].flatMap((same) => (same[0].series ? same.filter(isSent) : same[0]))
      : family;
    const top = commonStart(family.filter(isSent), byPath);
    if (!match.some(({ path }) => startsWith(path, this.#path))) this.#path = [];
    if (this.#path.length < top.length) this.#path = top;
    const here = ({ path }) => keyOf(path) === keyOf(this.#path);
    const whole = alike.length ? match.find(here) : undefined;
    const inside = match.filter((one) => one !== whole && startsWith(one.path, this.#path));
    const parents = new Set(inside.map(({ path }) => keyOf(path)));
    const isNested = ({ path }) =>
      path.some((_, at) => at > this.#path.length && parents.has(keyOf(path.slice(0, at))));
    const wider = new Set(inside.map(({ path }) => keyOf(path.slice(0, -1))));
    for (const one of inside) one.opens = !one.series || wider.has(keyOf(one.path));
    const groups = family.filter((one) => here(one) && one !== whole && one.series);
    return {
      whole,
      places: inside.length ? inside.filter((one) => !isNested(one)) : groups,
      match: [whole, ...inside].filter(Boolean),
      controls: this.#controls(top, choices),
    };
  }

  #fits({ tags }, names) {
    return names.every((tag) => (tags[tag] ?? EVERY) === this.#chosen[tag]);
  }

  #choice(tag, places, summed) {
    const values = new Set(places.flatMap(({ tags }) => tags[tag] ?? []));
    const alerting = places.filter(
      ({ series, forecast }) => series && forecast && nowOf(forecast)?.alert,
    );
    const marked = (value) => (alerting.some(({ tags }) => tags[tag] === value) ? " (alert)" : "");
    const pairs = [...values].sort(ALPHABET.compare).map((value) => [value, value + marked(value)]);
    const select = el("select", { name: `tag-${tag}` });
    const wanted = [this.#chosen[tag], summed ? EVERY : alerting[0]?.tags[tag]];
    offer(select, summed ? [[EVERY, "All"], ...pairs] : pairs, ...wanted);
    this.#chosen[tag] = select.value;
    select.onchange = () => {
      this.#chosen[tag] = select.value;
      this.onChange(`select[name="${CSS.escape(select.name)}"]`);
    };
    return el("label", { className: "check" }, words(tag), select);
  }

  #controls(top, choices) {
    const steps = this.#path.slice(top.length).map((_, at) => this.#path.slice(0, top.length + at));
    const up = steps.map((path) => [
      button(path.at(-1) ?? "All places", () => this.enter({ path }), "link"),
      " › ",
    ]);
    const trail = up.length > 0 && el("span", {}, up, el("b", {}, this.#path.at(-1)));
    const bar = el("nav", { className: "card actions", ariaLabel: "Part of the table" });
    bar.append(...[...choices, trail].filter(Boolean));
    return bar.children.length > 0 && bar;
  }
}

const isSent = ({ series }) => series;

/** The widest place, if the table has only one such and that has a forecast. */
function commonStart(places, byPath) {
  const first = places[0]?.path.slice(0, 1) ?? [];
  const shared = places.every(({ path }) => startsWith(path, first));
  return shared && byPath.has(keyOf(first)) && places.some(({ path }) => path[1]) ? first : [];
}

/** Each with its `path` from the widest place down, and without the tags that mean "all". */
function located(every, { apart, places, groups }) {
  const sums = every.filter(({ series, forecast }) => series && forecast?.sum_of);
  const widest = Math.max(0, ...every.map(({ forecast }) => forecast?.sum_of ?? 0));
  const all = sums.find(({ forecast }) => forecast.sum_of === widest)?.tags ?? {};
  const named = ({ tags }) => places.flatMap((tag) => tags[tag] ?? []);
  // A table may give each place's parent, in place of a column for each level.
  const parents = new Map(sums.map(named).map((path) => [path.at(-1), path.at(-2)]));
  const rooted = (path) => {
    const parent = parents.get(path[0]);
    return parent && !path.includes(parent) ? rooted([parent, ...path]) : path;
  };
  return every.map((place) => {
    const others = [...apart, ...groups].map((tag) => place.tags[tag]);
    const own = titleOf(place)
      .split(" / ")
      .filter((part) => !others.includes(part))
      .join(" / ");
    const sent = place.series || place.error;
    const path = named(place).length ? rooted(named(place)) : sent && own ? [own] : [];
    const tags = { ...place.tags };
    for (const tag of groups) if (tags[tag] === all[tag]) delete tags[tag];
    return { ...place, tags, path, own: place.series ? own : path.at(-1) };
  });
}
