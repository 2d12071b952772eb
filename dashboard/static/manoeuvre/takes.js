/** Chooses two spans, which are manoeuvres or any others, and shows how they compare. */

import { address, attempt, BED_PATH, get } from "../shared/api.js";
import { byId, fill, html } from "../shared/dom.js";
import { clockTime, day, duration } from "../shared/words.js";

/** @typedef {{time: number, end_time: number}} Manoeuvre */

const LISTED = 50;

class SpanChoice {
  /** @type {Manoeuvre[]} */
  #manoeuvres = [];
  #ends = ["From", "To"].map((words) => ({
    words,
    input: html("input", { type: "datetime-local", step: 1 }),
  }));
  #typed = this.#ends.map(({ words, input }) => html("label", {}, words, input));
  #select;

  /** @param {"before" | "after"} name @param {string} words */
  constructor(name, words) {
    this.name = name;
    this.#select = html("select", { "aria-label": words, change: () => this.#arrange() });
    fill(byId(name), html("legend", {}, words), this.#select, ...this.#typed);
  }

  /** @param {Manoeuvre[]} manoeuvres @param {number} chosen */
  offer(manoeuvres, chosen) {
    this.#manoeuvres = manoeuvres;
    const names = manoeuvres.map(
      ({ time, end_time }) => `Manoeuvre, ${day(time)}, ${clockTime(time)} (${duration(end_time - time)})`,
    );
    fill(this.#select, ...[...names, "A span of time"].map((name) => html("option", {}, name)));
    this.#select.selectedIndex = chosen;
    this.#arrange();
  }

  get query() {
    const chosen = this.#manoeuvres[this.#select.selectedIndex];
    const [since, until] = chosen
      ? [chosen.time, chosen.end_time]
      : this.#ends.map(({ input }) => new Date(input.value).getTime() / 1000);
    return { [`${this.name}_since`]: since, [`${this.name}_until`]: until };
  }

  #arrange() {
    const typing = !this.#manoeuvres[this.#select.selectedIndex];
    for (const label of this.#typed) label.hidden = !typing;
    for (const { input } of this.#ends) input.required = typing;
  }
}

const before = new SpanChoice("before", "Before");
const after = new SpanChoice("after", "After");

/** @param {{findings: string[], remarks: string[]} | null} comparison */
function show(comparison) {
  for (const name of /** @type {const} */ (["findings", "remarks"]))
    fill(byId(name), ...(comparison?.[name] ?? []).map((sentence) => html("li", {}, sentence)));
  byId("report").hidden = !comparison;
}

function compare() {
  const query = { ...before.query, ...after.query };
  show(null);
  return attempt("compare", async () => {
    show(await get(`${BED_PATH}/comparison`, query));
    byId("report").setAttribute(
      "href",
      address(`/api/v1/${BED_PATH}/comparison`, { ...query, format: "html" }),
    );
  });
}

/** Offers the patient's manoeuvres, with the last two chosen. @param {string | null} period */
export async function listTakes(period, andCompare = false) {
  const { items } = await get(`${BED_PATH}/manoeuvres`, { period, limit: LISTED });
  before.offer(items, items.length > 1 ? 1 : 0);
  after.offer(items, items.length === 1 ? 1 : 0);
  show(null);
  if (andCompare && items.length > 1) await compare();
}

byId("compare").addEventListener("change", () => show(null));
byId("compare").addEventListener("submit", (event) => {
  event.preventDefault();
  compare();
});
