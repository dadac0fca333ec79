// A tab's results: computed by the newest request only, and drawn again when the display changes.

import { $, fill } from "./dom.js";
import { Latest } from "./latest.js";
import { problem } from "./messages.js";

export function displayed() {
  const { kind, log, whole } = $("#display").elements;
  return { kind: kind.value, log: log.checked, whole: whole.checked };
}

export class View {
  #result;

  /** `draw(result, display)` gives the elements that show a result. */
  constructor(panel, draw) {
    this.output = $(".output", panel);
    this.latest = new Latest(this.output);
    this.draw = draw;
  }

  compute(work) {
    const done = (result) => {
      this.#result = result;
      this.redraw();
    };
    const failed = (error) => {
      this.#result = undefined;
      fill(this.output, problem(error));
    };
    return this.latest.run(work, done, failed);
  }

  redraw() {
    if (!this.#result) return;
    const folds = () => [...this.output.querySelectorAll("details")];
    const title = (fold) => $("summary", fold).textContent;
    const open = folds()
      .filter((fold) => fold.open)
      .map(title);
    fill(this.output, this.draw(this.#result, displayed()));
    for (const fold of folds()) fold.open = open.includes(title(fold));
  }

  clear() {
    this.latest.cancel();
    this.#result = undefined;
    fill(this.output);
  }
}
