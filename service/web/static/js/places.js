// Which of a table's places is in view. The browser's Back button returns to the one before.

import { $, offer } from "./dom.js";
import { titleOf } from "./format.js";

export const [ALL, TOTAL] = ["all", "total"];
const ALPHABET = new Intl.Collator(undefined, { numeric: true });

export class PlacePicker {
  #select = $("#place");
  #source;
  #scrolled = 0;

  constructor(onPick) {
    this.onPick = onPick;
    this.#select.onchange = () => this.go(this.#select.value);
    $("#back").onclick = () => this.go(ALL);
    addEventListener("popstate", ({ state }) => {
      if (!this.#source?.several || (!state && location.hash)) return;
      this.#show(state?.title === this.#source.title ? state.place : ALL);
    });
  }

  /** ALL, TOTAL, or a place's series. */
  get current() {
    return this.#source.series[this.#select.value] ?? this.#select.value;
  }

  /** A table that is read again, or another version of it, stays at the same place. */
  use(source) {
    const { series, several, issued, title } = source;
    const same = title === this.#source?.title && several === this.#source.several;
    const before = same && source.upload === this.#source.upload && this.current;
    this.#source = source;
    const places = series.map((one, at) => [at, titleOf({ name: one.name, series: one })]);
    places.sort((a, b) => ALPHABET.compare(a[1], b[1]));
    const total = issued
      ? issued.total
      : !series.some(({ unit }) => unit) && !source.dimensions?.apart.length;
    const wholes = [[ALL, "All places"], ...(total ? [[TOTAL, "Total"]] : [])];
    const again = before?.dates
      ? String(series.findIndex((one) => one.name === before.name))
      : before;
    offer(this.#select, several ? [...wholes, ...places] : places, again);
  }

  open(series) {
    this.go(String(this.#source.series.indexOf(series)));
  }

  go(place) {
    if (!$("#overview").hidden) this.#scrolled = scrollY;
    history.pushState({ title: this.#source.title, place }, "");
    const byList = document.activeElement === this.#select;
    this.#show(place);
    if (!byList || place === ALL) $("#results").focus({ preventScroll: true });
    if (place === ALL) return scrollTo(0, this.#scrolled);
    const { top } = $("#place-bar").getBoundingClientRect();
    if (top < 0 || top > innerHeight / 3) $("#place-bar").scrollIntoView();
  }

  #show(place) {
    this.#select.value = place;
    if (!this.#select.value) this.#select.value = ALL;
    this.onPick();
  }
}
