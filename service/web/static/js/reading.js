// How a user's table was read, and the form that settles what it left open.

import { get } from "./api.js";
import { $, button, el, fill, offer, onChange, prose, table } from "./dom.js";
import { choiceLabel, Fields } from "./fields.js";
import { plural, show, words } from "./format.js";
import { problem, reveal } from "./messages.js";
import { COUNTS, countsOf } from "./settings.js";

const LABELS = { kind: "The numbers are", target: "An unnamed count is", where: "Keep rows where" };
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
  #columns = el("datalist", { id: "columns" });
  #api;
  #fields;

  constructor(onEdit) {
    this.onEdit = onEdit;
    onChange(this.#form, onEdit);
    this.#panel.append(this.#columns);
  }

  hide() {
    this.#panel.hidden = true;
  }

  /** Start afresh, with a field for each query parameter of POST /series. */
  async reset() {
    this.#api ??= await get("openapi.json");
    const schemas = this.#api.paths["/series"].post.parameters
      .filter(({ name }) => name !== "location")
      .map(({ name, schema, description }) => [
        name,
        { description, ...schema, label: LABELS[name] },
      ]);
    this.#fields = new Fields(this.#form, Object.fromEntries(schemas), this.#api);
    for (const input of this.#form.querySelectorAll("[name$=_column]")) {
      input.setAttribute("list", this.#columns.id);
    }
    Object.assign(this.#panel, { hidden: false, open: false });
  }

  get values() {
    return this.#fields.values;
  }

  suggest(columns = []) {
    fill(
      this.#columns,
      columns.map((column) => new Option(column)),
    );
  }

  /** A refusal, with a way to give each likely answer to it. */
  question(error) {
    const { setting, choices = [], columns } = error.problem ?? {};
    this.suggest(columns);
    const box = problem(error);
    const control = this.#fields?.control(setting);
    const answer = (text) => {
      control.value = control.type === "textarea" ? `${control.value}\n${text}`.trim() : text;
      $("#results").focus(); // The control that has the focus is about to go.
      this.onEdit();
    };
    const ask = setting === "mapping" ? countPicker : answerButton;
    const answers = control && choices.length <= MOST_ANSWERS ? choices : [];
    const more =
      this.#fields &&
      button("Change how it is read", () => reveal(control ?? this.#form.elements[0]));
    box.append(
      el(
        "div",
        { className: "actions" },
        answers.map((choice) => ask(choice, answer)),
        more,
      ),
    );
    return box;
  }
}

const answerButton = (choice, answer) =>
  button(choiceLabel(choice), () => answer(choice), "primary");

function countPicker(element, answer) {
  const select = el("select", { onchange: () => answer(`${element}:${select.value}`) });
  offer(select, [["", "stands for…"], ...COUNTS.map((count) => [count, count])]);
  return el("label", {}, element, select);
}

/** The reply of POST /series in a few lines. */
export function describeReading({ series, failures, layout }) {
  const [first] = series;
  const dates = series.flatMap(({ dates }) => [dates[0], dates.at(-1)]).sort();
  const facts = [
    ["Read as", [sourceName(layout.source), SHAPES[layout.shape]].filter(Boolean).join(", ")],
    ["Sheet", layout.sheet],
    ["Counts", `${countsOf(first).join(", ")}, as ${choiceLabel(first.kind)}`],
    ["Dates", `${show(dates[0])} to ${show(dates.at(-1))}`],
    ["Places", series.length > 1 && show(series.length)],
    ...Object.entries(layout.used).map(([setting, column]) => [words(setting), column]),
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
  return table([series.name || "Date", ...counts], series.dates.map(row).slice(-ROWS_SHOWN));
}
