/** The events of a span of time, newest first, a page at a time. */

/** @import { Query } from "../shared/api.js" */
/** @import { CasEvent, Sound } from "../shared/messages.js" */

import { attempt, BED_PATH, get } from "../shared/api.js";
import { byId, fill, html, setText } from "../shared/dom.js";
import { loadSounds } from "../shared/sounds.js";
import { clockTime, day, eventName, label, SOUND_WORDS, say, UNKNOWN, whole } from "../shared/words.js";
import { showEvent } from "./event-dialog.js";

const PAGE_ITEMS = 15;

/** @type {Query} What the next page is asked for with. */
let following = {};
let listed = "events";

const kindButtons = Object.entries({ events: say("Wheeze"), sounds: say("Coughs and other sounds") }).map(
  ([value, name]) =>
    html("button", { value, click: () => choose(value), "aria-pressed": String(value === listed) }, name),
);

/** @param {string} kind */
function choose(kind) {
  listed = kind;
  for (const button of kindButtons) button.ariaPressed = String(button.value === listed);
  attempt("load events", () => listEvents({ ...following, cursor: null }));
}

/** @param {boolean} listenedFor */
export function offerSounds(listenedFor) {
  byId("kinds").hidden = !listenedFor;
  if (!listenedFor && listed === "sounds") choose("events");
}

/** @param {CasEvent} event */
const markOf = ({ mark }) => (mark ? say(`mark.${mark}`) : UNKNOWN);

export const isFirstPage = () => byId("events").childElementCount <= PAGE_ITEMS;

/** @param {string} id */
export function openEvent(id) {
  const showMark = (/** @type {CasEvent} */ event) => {
    const cell = document.querySelector(`[data-event="${CSS.escape(id)}"]`);
    if (cell) setText(cell, markOf(event));
  };
  return attempt("open the event", () => showEvent(id, showMark));
}

/** @param {Query} query */
export async function listEvents(query) {
  following = query;
  const { items, next } = await (listed === "sounds"
    ? loadSounds(query, PAGE_ITEMS)
    : get(`${BED_PATH}/events`, { ...query, limit: PAGE_ITEMS }));
  if (following !== query) return;
  following = { ...query, cursor: next };
  if (!query.cursor) fill(byId("events"));
  byId("table").dataset.lists = listed;
  byId("events").append(...items.map(listed === "sounds" ? soundRow : eventRow));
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
    { click: () => openEvent(event.id), "data-isolated": event.isolated },
    html("td", {}, time),
    html("td", {}, eventName(event)),
    html("td", {}, label(event.channel)),
    html("td", { class: "wide" }, label(event.phase ?? UNKNOWN)),
    html("td", { class: "number" }, `${whole(event.mean_hz)} Hz`),
    html("td", { class: "number wide" }, `${(event.end_s - event.start_s).toFixed(2)} s`),
    html("td", { class: "number wide" }, `${whole(event.intensity_db)} dB`),
    html("td", { class: "number", "data-event": event.id }, markOf(event)),
  );
}

/** @param {Sound} sound */
function soundRow({ time, kind, channel, phase, start_s, end_s }) {
  return html(
    "tr",
    {},
    html("td", {}, html("span", { class: "wide" }, `${day(time)}, `), clockTime(time)),
    html("td", {}, SOUND_WORDS[kind] ?? label(kind)),
    html("td", {}, label(channel)),
    html("td", { class: "wide" }, label(phase ?? UNKNOWN)),
    html("td", { class: "number wide" }, `${(end_s - start_s).toFixed(2)} s`),
  );
}

fill(byId("kinds"), ...kindButtons);
byId("more-events").addEventListener("click", () => attempt("load events", () => listEvents(following)));
