/** The recordings as a table that sorts by any column, and fills in as they are analysed. */

/** @import { Listed, Shelf } from "./server.js" */

import { byId, fill, html, refill, setText } from "../shared/dom.js";
import { count, headline, percent, UNKNOWN, whole } from "../shared/words.js";
import { clock, showFaults } from "./display.js";
import { ask, call, pause, reason } from "./server.js";

const NAMES = new Intl.Collator(undefined, { numeric: true });
const FULL_BAR = 0.5;

/** @typedef {{title: string, value: (row: Listed) => string | number | null | undefined, cell?: (value: any) => Node | string}} Column */

/** @type {Column[]} */
const COLUMNS = [
  { title: "Recording", value: (row) => row.name },
  { title: "Length", value: (row) => row.figures.duration_s, cell: (length_s) => clock(length_s) },
  {
    title: "Usable sound",
    value: ({ figures: { usable_s, duration_s } }) => duration_s && (usable_s ?? 0) / duration_s,
    cell: (share) => `${percent(share)}%`,
  },
  { title: "Wheeze rate", value: (row) => row.figures.wheeze_rate, cell: bar },
  { title: "Events", value: ({ figures }) => (figures.usable_s ? figures.events : null) },
  { title: "Coughs", value: ({ figures }) => (figures.usable_s ? (figures.sounds?.cough ?? 0) : null) },
  {
    title: "Breathing",
    value: (row) => row.figures.breathing_rate_per_min,
    cell: (rate) => `${whole(rate)}/min`,
  },
  {
    title: "Alerts",
    value: ({ figures }) =>
      Object.keys(figures.alerts ?? {})
        .map(headline)
        .join(", ") || null,
  },
  { title: "Marks", value: (row) => row.marks || null },
];

/** @param {number} share */
function bar(share) {
  const filled = html("i");
  filled.style.width = `${100 * Math.min(1, share / FULL_BAR)}%`;
  return html("span", { class: "rate" }, html("span", {}, filled), `${percent(share)}%`);
}

/** @returns {[number, number]} The column, and 1 or -1. */
const order = () => JSON.parse(sessionStorage.getItem("order") ?? "[0, 1]");

/** In the order that was last chosen. What is not known comes last either way. @param {Listed[]} rows */
export function sorted(rows) {
  const [column, direction] = order();
  const value = (/** @type {Listed} */ row) => (column && !row.done ? null : COLUMNS[column].value(row));
  return rows.toSorted((first, second) => {
    const [a, b] = [value(first), value(second)];
    if (a == null || b == null) return Number(a == null) - Number(b == null);
    return direction * (typeof a === "number" ? a - Number(b) : NAMES.compare(a, String(b)));
  });
}

/** @param {Listed} row @param {(row: Listed) => unknown} remove */
function cells(row, remove) {
  const warnings = row.warnings.map((text) => html("p", { class: "note warning" }, text));
  const name = html("td", {}, html("a", { href: `/?id=${row.id}` }, row.name), ...warnings);
  if (row.error || !row.done) {
    const share = row.analysed_s / (row.figures.duration_s ?? Infinity);
    const words = row.error ?? (share ? `Analysing, ${percent(share)}%` : "Waiting");
    const title = "Take it off this list. The file is not deleted";
    const button = row.error && html("button", { type: "button", title, click: () => remove(row) }, "Remove");
    const cell = html(
      "td",
      { colspan: COLUMNS.length - 1, class: row.error ? "warning" : "note" },
      words,
      button,
    );
    return [name, cell];
  }
  const figures = COLUMNS.slice(1).map(({ value, cell = String }) => {
    const known = value(row);
    return html("td", { class: "number" }, known == null ? UNKNOWN : cell(known));
  });
  return [name, ...figures];
}

/** @param {Shelf} shelf */
export async function showList(shelf) {
  const body = html("tbody");
  /** @type {Map<string, HTMLElement>} */
  const lines = new Map();
  const heads = COLUMNS.map(({ title }, column) => {
    const click = () => {
      const [last, direction] = order();
      sessionStorage.setItem(
        "order",
        JSON.stringify([column, column === last ? -direction : column ? -1 : 1]),
      );
      draw();
    };
    return html("th", { class: column ? "number" : false }, html("button", { type: "button", click }, title));
  });

  /** @param {Listed} row */
  async function remove({ id, name }) {
    try {
      await call(`/${id}`, {}, { method: "DELETE" });
      shelf = await ask("");
      draw();
    } catch (error) {
      showFaults("removing", `Could not remove ${name}: ${reason(error)}.`);
    }
  }

  function draw() {
    const [rows, [column, direction]] = [sorted(shelf.recordings), order()];
    for (const head of heads) head.ariaSort = null;
    heads[column].ariaSort = direction > 0 ? "ascending" : "descending";
    const shown = rows.map((row) => {
      const line = lines.get(row.id) ?? html("tr");
      refill(line, row, () => cells(row, remove));
      lines.set(row.id, line);
      return line;
    });
    refill(
      body,
      rows.map(({ id }) => id),
      () => shown,
    );
    const done = rows.filter((row) => row.done).length;
    const refused = rows.filter((row) => row.error).length;
    const tally = count(done - refused, "recording") + (refused ? `, ${count(refused, "file")} refused` : "");
    byId("recordings").hidden = !rows.length;
    setText(
      byId("progress"),
      done < rows.length ? `${done - refused} of ${rows.length - refused} analysed` : tally,
    );
  }

  const [summary, passed] = byId("passed-over").children;
  setText(summary, `${count(shelf.passed_over.length, "file")} passed over`);
  fill(passed, ...shelf.passed_over.map((text) => html("li", {}, text)));
  byId("passed-over").hidden = !shelf.passed_over.length;
  byId("passed-over").toggleAttribute("open", shelf.passed_over.length <= 10);
  fill(byId("recordings"), html("thead", {}, html("tr", {}, ...heads)), body);
  setText(byId("home"), "wheezewatch");
  setText(byId("title"), "Recordings");
  byId("list").hidden = false;
  for (;;) {
    draw();
    await pause(500 + shelf.recordings.length + (shelf.recordings.every(({ done }) => done) ? 2000 : 0));
    shelf = await ask("");
  }
}
