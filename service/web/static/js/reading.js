// How a user's table was read, and the form that settles what it left open.

import { get } from "./api.js";
import { ColumnFields, namesColumns } from "./columns.js";
import { $, button, el, fill, offer, onChange, prose, table } from "./dom.js";
import { choiceLabel, Fields } from "./fields.js";
import { countsOf, plural, show, words } from "./format.js";
import { problem, reveal } from "./messages.js";
import { offers } from "./offers.js";

const LABELS = {
  kind: "Kind of counts",
  target: "Unnamed count",
  where: "Row filter",
  sum_over: "Add up over",
  by: "Keep apart by",
  location_column: "Place column",
  report_column: "Report date column",
  report_kind: "Kind of report",
  as_of: "As-of date",
};
const NOT_OFFERED = ["location", "format", "log_scale", "revisions"];
const SHAPES = {
  long: "one row per date",
  wide: "one column per date or place",
  line_list: "one row per case, counted by date",
  series: "a ready series",
};
const MOST_ANSWERS = 12;
const ROWS_SHOWN = 5;
const MOST_FAILURES = 5;

export class ReadingForm {
  #panel = $("#reading-panel");
  #form = $("#reading-form");
  #api;
  #fields;
  #columns;

  constructor(onEdit) {
    this.onEdit = onEdit;
    onChange(this.#form, onEdit);
  }

  hide() {
    this.#panel.hidden = true;
  }

  /** Start afresh, with a field for each query parameter of POST /series. */
  async reset() {
    this.#api ??= await get("openapi.json");
    const schemas = this.#api.paths["/series"].post.parameters
      .map(({ $ref }) => this.#api.components.parameters[$ref.split("/").pop()])
      .filter(({ name }) => !NOT_OFFERED.includes(name))
      .map(({ name, schema, description }) => [
        name,
        { description, ...schema, label: LABELS[name] },
      ]);
    const those = (columns) =>
      Object.fromEntries(schemas.filter(([name]) => namesColumns(name) === columns));
    const boxes = [el("div", { className: "stack" }), el("div", { className: "stack" })];
    this.#columns = new ColumnFields(boxes[0], those(true));
    this.#fields = new Fields(boxes[1], those(false), this.#api);
    const fold = (title, at) => el("details", { open: !at }, el("summary", {}, title), boxes[at]);
    fill(this.#form, ["Columns", "Dates, numbers and rows"].map(fold));
    Object.assign(this.#panel, { hidden: false, open: false });
  }

  get values() {
    return { ...this.#columns.values, ...this.#fields.values };
  }

  suggest({ columns, used }) {
    this.#columns.suggest(columns, used);
  }

  /** Each of `readings` is complete, so it takes the place of all that the form holds. */
  offers(readings) {
    return offers(readings, (query) => {
      for (const control of this.#form.elements) control.value = "";
      this.#columns.clear();
      this.#answer([...new URLSearchParams(query)]);
    });
  }

  #control(setting) {
    return [...this.#form.elements].find(({ name }) => name === setting);
  }

  #answer(settings) {
    for (const [setting, text] of settings) {
      const control = this.#control(setting);
      if (namesColumns(setting)) this.#columns.set(setting, text);
      else control.value = control.type === "textarea" ? `${control.value}\n${text}`.trim() : text;
    }
    $("#results").focus(); // The control that has the focus is about to go.
    this.onEdit();
  }

  /** A refusal, with its whole readings, or else a way to give each likely answer to it. */
  question(error) {
    const { setting, choices = [], columns, readings = [] } = error.problem ?? {};
    this.#columns?.suggest(columns?.length ? columns : undefined);
    const box = problem(error);
    const control = this.#control(setting);
    const answer = (text) => this.#answer([[setting, text]]);
    if (readings.length) box.append(el("p", {}, "Which of these do you mean?"), this.offers(readings));
    const many = choices.length > MOST_ANSWERS;
    const answers = control && !many && !readings.length ? choices : [];
    const more =
      this.#fields &&
      button("Change how it is read", () => reveal(control ?? this.#form.elements[0]));
    box.append(
      el(
        "div",
        { className: "actions" },
        answers.map((choice) => answerButton(choice, answer)),
        control && many && answerList(choices, answer),
        more,
      ),
    );
    return box;
  }
}

const answerButton = (choice, answer) =>
  button(choiceLabel(choice), () => answer(choice), "primary");

function answerList(choices, answer) {
  const select = el("select", { onchange: () => answer(select.value) });
  offer(select, [["", "choose…"], ...choices.map((choice) => [choice, choice])]);
  return el("label", {}, "Your answer", select);
}

/** The reply of POST /series in a few lines. */
export function describeReading({ series, failures, layout, readings }, late, form) {
  const [first] = series;
  const dates = series.flatMap(({ dates }) => [dates[0], dates.at(-1)]).sort();
  const facts = [
    ["Read as", [sourceName(layout.source), SHAPES[layout.shape]].filter(Boolean).join(", ")],
    ["Sheet", layout.sheet],
    [
      "Counts",
      `${countsOf(first).join(", ")}, as ${first.unit ? `a ${first.unit}` : choiceLabel(first.kind)}`,
    ],
    ["Dates", `${show(dates[0])} to ${show(dates.at(-1))}`],
    [first.tags ? "Series" : "Places", series.length > 1 && show(series.length)],
    ["Late reports", late && "their dates are kept"],
    ...Object.entries(layout.used).map(([name, column]) => [LABELS[name] ?? words(name), column]),
  ].filter(([, value]) => value);
  const skipped = failures
    .slice(0, MOST_FAILURES)
    .map(({ name, error }) => el("p", {}, el("b", {}, name), " ", prose(error.message)));
  return [
    el(
      "dl",
      {},
      facts.map(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
    ),
    el("details", {}, el("summary", {}, "The last rows, as read"), lastRows(first)),
    readings &&
      el(
        "details",
        {},
        el("summary", {}, `${plural(readings.length, "other way")} to read it`),
        form.offers(readings),
      ),
    failures.length > 0 &&
      el("details", {}, el("summary", {}, `${plural(failures.length, "place")} not read`), skipped),
  ];
}

/** The short names are initials: JHU, WHO, DHIS2. */
const sourceName = (source) => (source?.length <= 5 ? source.toUpperCase() : source);

function lastRows(series) {
  const counts = countsOf(series);
  const row = (date, at) => [
    show(date),
    ...counts.map((count) => String(series[count][at] ?? "–")),
  ];
  return table(
    [series.label || series.name || "Date", ...counts],
    series.dates.map(row).slice(-ROWS_SHOWN),
  );
}
