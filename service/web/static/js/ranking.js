// The overview's table of places. It sorts and searches all of them, but draws only the first.

import { commonWarnings, concern, flags, RANKING, trendOrder, widelyUnusual } from "./concern.js";
import { button, el, fill, hint } from "./dom.js";
import { amount, amounts, chanceText, percent, plural, show, titleOf } from "./format.js";
import { spark } from "./spark.js";
import { latestOf, trendBadge } from "./trend.js";

const PAGE = 100;
const SEARCHED = 20;
const ALPHABET = new Intl.Collator(undefined, { numeric: true });

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const small = (text) => el("small", {}, text);

export class Ranking {
  #search = el("input", { type: "search", placeholder: "Name or code" });
  #head = el("tr");
  #body = el("tbody");
  #foot = el("div", { className: "actions" });
  #sort = { id: "concern", reversed: false };
  #entries;
  #columns;
  #shown;

  /** `open(place)` is called when a place is chosen. */
  constructor(open, title, noun) {
    Object.assign(this, { open, title, noun });
    this.#search.oninput = () => this.#list();
  }

  forget() {
    this.#search.value = "";
    this.#sort = { id: "concern", reversed: false };
  }

  /** `own` is the period of the data, and `record` a monitor's, if there is one. */
  draw(places, own, record) {
    this.#entries = places.map((place) => ({
      place,
      title: place.own || titleOf(place),
      text: plain(`${titleOf(place)} ${place.name}`),
    }));
    this.#columns = columns(places, own, record);
    fill(
      this.#head,
      [PLACE, ...this.#columns].map((column) => this.#heading(column)),
    );
    this.#list();
    const grid = el("table", { className: "ranking" }, el("thead", {}, this.#head), this.#body);
    return [
      el(
        "div",
        { className: "bar" },
        el("h2", {}, this.title),
        (this.noun === "place" || places.length > SEARCHED) &&
          el("label", { className: "check" }, "Search", this.#search),
      ),
      el("div", { className: "scroll", tabIndex: 0 }, grid),
      this.#foot,
      this.noun === "place" && hint(RANKING, " Click a heading to sort, or a place to open it."),
    ];
  }

  #heading({ id, title, key }) {
    const sort = () => {
      this.#sort = { id, reversed: id === this.#sort.id && !this.#sort.reversed };
      this.#list();
    };
    const text = key || id === PLACE.id ? button(title, sort, "sort") : title;
    return el("th", { scope: "col", className: id }, text);
  }

  #list(shown = PAGE) {
    this.#shown = shown;
    const all = [PLACE, ...this.#columns];
    const column = all.find(({ id }) => id === this.#sort.id) ?? all.at(-1);
    const ascending = (column === PLACE) !== this.#sort.reversed;
    all.forEach((one, at) => {
      const order = ascending ? "ascending" : "descending";
      this.#head.children[at].ariaSort = one === column ? order : null;
    });
    const wanted = plain(this.#search.value.trim());
    const found = sorted(
      this.#entries.filter(({ text }) => text.includes(wanted)),
      column,
      ascending ? 1 : -1,
    );
    fill(
      this.#body,
      found.slice(0, shown).map((entry) => (entry.row ??= this.#row(entry))),
    );
    const count = `Showing ${show(Math.min(shown, found.length))} of ${plural(found.length, this.noun)}.`;
    fill(
      this.#foot,
      found.length > shown && button("Show more", () => this.#list(this.#shown + 2 * PAGE)),
      el(
        "span",
        { className: "hint", role: "status" },
        found.length ? count : `No ${this.noun} matches.`,
      ),
    );
  }

  #row({ place, title }) {
    const { forecast, series, error } = place;
    const opens = series || (place.opens && forecast);
    const name = opens ? button(title, null, "link") : title;
    const cells = forecast
      ? this.#columns.map(({ id, cell }) => el("td", { className: id }, cell(forecast, place)))
      : el(
          "td",
          { colSpan: this.#columns.length, className: "failed" },
          `No forecast. ${error.message.replaceAll("`", "")}`,
        );
    const code = titleOf(place) !== place.name && [" ", small(place.name)];
    const onclick = opens && (() => this.open(place));
    return el(
      "tr",
      { onclick },
      el("th", { scope: "row", className: PLACE.id }, name, code),
      cells,
    );
  }
}

const PLACE = { id: "place", title: "Place" };

/** Places with nothing to sort by come last, whichever way the order runs. */
function sorted(entries, column, sign) {
  if (column === PLACE) return entries.sort((a, b) => sign * ALPHABET.compare(a.title, b.title));
  const keyed = entries.map((entry) => {
    const { forecast } = entry.place;
    return { entry, key: [forecast && column.key(forecast)].flat() };
  });
  const compare = ({ key: a }, { key: b }) => {
    if (a[0] == null || b[0] == null) return (a[0] == null) - (b[0] == null);
    const at = a.findIndex((value, index) => value !== b[index]);
    return at < 0 ? 0 : sign * (a[at] - b[at]);
  };
  return keyed.sort(compare).map(({ entry }) => entry);
}

function columns(places, own, record) {
  const good = places.filter(({ forecast }) => forecast);
  const some = (test) => good.some(({ forecast }) => test(forecast));
  const last = ({ points }) => points.at(-1);
  // The heading has the date of most places, and a row that differs gives its own.
  const byDate = Map.groupBy(good, ({ forecast }) => last(forecast).date);
  const [date, [typical]] = [...byDate].sort((a, b) => b[1].length - a[1].length)[0];
  const reportedTo = typical.forecast.now?.date;
  const common = commonWarnings(good.map(({ forecast }) => forecast));
  const widely = widelyUnusual(good.map(({ forecast }) => forecast));
  const scored = [...(record?.by_series ?? []), ...(record?.totals ?? [])];
  const errors = new Map(scored.map((one) => [one.name, one.relative_wis]));
  return [
    {
      id: "latest",
      title: `Latest ${latestOf(typical.forecast, own).span}`,
      key: ({ trend }) => trend.latest,
      cell: (forecast) => {
        const { unit, nowcast, now, warnings } = forecast;
        const latest = amount(latestOf(forecast, own).value, unit);
        return now?.date < reportedTo || warnings.some(({ code }) => code === "not_reported")
          ? ["not reported", small(`${latest} to ${show(now.date)}`)]
          : [latest, nowcast && small("estimated"), now && small(now.direction)];
      },
    },
    {
      id: "direction",
      title: ["Outlook", small("chance of a rise")],
      key: trendOrder,
      cell: (forecast) => [
        trendBadge(forecast),
        small(chanceText(forecast.trend.probability_higher)),
      ],
    },
    {
      id: "median",
      title: [`Forecast, ${show(date)}`, small(`${percent(typical.forecast.level)} band`)],
      key: (forecast) => last(forecast).median,
      cell: (forecast) => [
        el("b", {}, amount(last(forecast).median, forecast.unit)),
        small(amounts(last(forecast), forecast.unit)),
        last(forecast).date !== date && small(`for ${show(last(forecast).date)}`),
      ],
    },
    some((forecast) => last(forecast).per_100k) && {
      id: "rate",
      title: "Per 100,000",
      key: (forecast) => last(forecast).per_100k?.median,
      cell: (forecast) => show(last(forecast).per_100k?.median),
    },
    some(({ threshold }) => threshold) && {
      id: "passing",
      title: "Chance past threshold",
      key: ({ threshold }) => threshold?.probability,
      cell: ({ threshold }) => chanceText(threshold?.probability),
    },
    some(({ peak }) => peak) && {
      id: "peak",
      title: "Peak",
      key: ({ peak }) => peak.height.median,
      cell: ({ peak, unit }) => [amount(peak.height.median, unit), small(show(peak.date.median))],
    },
    record?.scores.points > 0 && {
      id: "record",
      title: ["Past error", small("1 = no change")],
      key: ({ name }) => errors.get(name),
      cell: ({ name }) => errors.get(name)?.toFixed(2) ?? "–",
    },
    {
      id: "course",
      title: "Course",
      cell: (forecast, place) => spark(place.past(), forecast),
    },
    {
      id: "concern",
      title: "Concern",
      key: concern,
      cell: (forecast) => flags(forecast, common, widely),
    },
  ].filter(Boolean);
}
