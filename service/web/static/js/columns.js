// The reader's settings that name columns, picked from the table's own header.

import { el, fill, offer } from "./dom.js";
import { words } from "./format.js";

const isList = (name) => name.endsWith("_columns") || name === "sum_over" || name === "by";
export const namesColumns = (name) => name.endsWith("_column") || isList(name);

export class ColumnFields {
  #columns = [];
  #used = {};
  #chosen = new Map();
  #boxes = new Map();

  /** `schemas` are those of POST /series, by name. */
  constructor(box, schemas) {
    this.schemas = schemas;
    for (const name of Object.keys(schemas))
      this.#boxes.set(name, el("div", { className: "field" }));
    fill(box, [...this.#boxes.values()]);
    this.suggest();
  }

  get values() {
    const given = [...this.#chosen].filter(([, titles]) => titles.length);
    return Object.fromEntries(
      given.map(([name, titles]) => [name, isList(name) ? titles : titles.join(", ")]),
    );
  }

  /** `used` are the columns that the reader took by itself. */
  suggest(columns = this.#columns, used = {}) {
    [this.#columns, this.#used] = [columns, used];
    for (const name of this.#boxes.keys()) this.#draw(name);
  }

  clear() {
    this.#chosen.clear();
    this.suggest();
  }

  set(name, title) {
    this.#chosen.set(name, isList(name) ? [...(this.#chosen.get(name) ?? []), title] : [title]);
    this.#draw(name);
  }

  /** A setting that takes several columns has one more list than it has columns. */
  #draw(name) {
    const { description = "", label = words(name) } = this.schemas[name];
    const chosen = this.#chosen.get(name) ?? [];
    const several = isList(name) || description.includes("several");
    const none = description.includes("`none`") ? ["none"] : [];
    const titles = [...new Set([...this.#columns, ...none, ...chosen])].filter(Boolean);
    const found = !chosen.length && this.#used[name];
    const box = this.#boxes.get(name);
    const [first, ...others] = [...chosen, ...(several || !chosen.length ? [""] : [])].map(
      (value, at) => {
        // The lists stay, so that the one in use keeps the focus.
        const select = box.querySelectorAll("select")[at] ?? el("select", { name });
        const unset = at ? "and also…" : ["automatic", found].filter(Boolean).join(": ");
        offer(select, [["", unset], ...titles.map((title) => [title, title])], value);
        select.ariaLabel = at ? `${label}, and also` : null;
        select.onchange = () => {
          const picked = [...box.querySelectorAll("select")].map((one) => one.value);
          this.#chosen.set(name, picked.filter(Boolean));
        };
        return select;
      },
    );
    if (!box.firstChild) box.append(el("label", {}, label, first));
    for (const stale of [...box.children].slice(1 + others.length)) stale.remove();
    box.append(...others.filter((select) => !select.parentNode));
  }
}
