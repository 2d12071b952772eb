/** The events of a span of time, newest first, a page at a time. */

/** @import { Query } from "../shared/api.js" */
/** @import { CasEvent } from "../shared/messages.js" */

import { attempt, BED_PATH, get } from "../shared/api.js";
import { byId, fill, html, setText } from "../shared/dom.js";
import { clockTime, day, label, UNKNOWN, whole } from "../shared/words.js";
import { showEvent } from "./event-dialog.js";

const PAGE_ITEMS = 15;

/** @type {Query} What the next page is asked for with. */
let following = {};

/** @param {string} id */
export function openEvent(id) {
  const showMark = (/** @type {CasEvent} */ event) => {
    const cell = document.querySelector(`[data-event="${CSS.escape(id)}"]`);
    if (cell) setText(cell, label(event.mark ?? UNKNOWN));
  };
  return attempt("open the event", () => showEvent(id, showMark));
}

/** @param {Query} query */
export async function listEvents(query) {
  following = query;
  const { items, next } = await get(`${BED_PATH}/events`, { ...query, limit: PAGE_ITEMS });
  if (following !== query) return;
  following = { ...query, cursor: next };
  if (!query.cursor) fill(byId("events"));
  byId("events").append(...items.map(eventRow));
  byId("no-events").hidden = byId("events").hasChildNodes();
  byId("more-events").hidden = !next;
}

/** @param {CasEvent} event */
function eventRow(event) {
  const time = html(
    "button",
    { class: "link" },
    html("span", { class: "wide" }, `${day(event.time)},`),
    clockTime(event.time),
  );
  return html(
    "tr",
    { click: () => openEvent(event.id) },
    html("td", {}, time),
    html("td", {}, label(event.kind)),
    html("td", {}, label(event.channel)),
    html("td", { class: "wide" }, label(event.phase ?? UNKNOWN)),
    html("td", { class: "number" }, `${whole(event.mean_hz)} Hz`),
    html("td", { class: "number wide" }, `${(event.end_s - event.start_s).toFixed(2)} s`),
    html("td", { class: "number wide" }, `${whole(event.intensity_db)} dB`),
    html("td", { class: "number", "data-event": event.id }, label(event.mark ?? UNKNOWN)),
  );
}

byId("more-events").addEventListener("click", () => attempt("load events", () => listEvents(following)));
