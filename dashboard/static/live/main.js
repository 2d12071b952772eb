/** The live page of one bed. */

/** @import { CasEvent } from "../shared/messages.js" */

import { address, attempt, BED, BED_PATH, get } from "../shared/api.js";
import { byId, html, refill } from "../shared/dom.js";
import { figuresOf } from "../shared/figures.js";
import { clockTime, day, label, QUALITY_WORDS, UNKNOWN, whole } from "../shared/words.js";
import { openPage } from "../shell/shell.js";
import { Traces } from "./traces.js";

const RECENT_EVENTS = 100;

const feed = openPage("tile", "flow", "cas");
new Traces(feed);

/** @type {CasEvent[]} */
let recent = [];
/** @type {string | null | undefined} */
let period;

/** @param {CasEvent[]} events */
function remember(events) {
  const distinct = new Map([...recent, ...events].map((event) => [event.id, event]));
  recent = [...distinct.values()].sort((a, b) => b.time - a.time).slice(0, RECENT_EVENTS);
}

feed.onMessage.push((message) => {
  if (message.type === "hello") period = undefined;
  if (message.type === "cas") remember([message]);
  if (message.type === "status" && message.period !== period) {
    period = message.period;
    recent = [];
    attempt("load recent events", async () => {
      remember((await get(`${BED_PATH}/events`, { period, limit: RECENT_EVENTS })).items);
    });
  }
});

feed.onChange.push(() => {
  const bed = feed.beds.get(BED);
  for (const [name, figure] of Object.entries(figuresOf(bed))) {
    refill(byId(name), figure, () => [
      html(
        "p",
        { class: "value", "data-unknown": figure.value === UNKNOWN },
        figure.value,
        html("span", { class: "unit" }, figure.unit),
      ),
      html("p", { class: "note" }, figure.note),
    ]);
  }
  byId("wheeze").toggleAttribute("data-wheezing", Boolean(bed?.wheezeRate));
  const channels = (bed?.vitals?.channels ?? []).map(({ channel, quality }) => ({ channel, quality }));
  refill(byId("microphones"), channels, () =>
    channels.map(({ channel, quality }) => {
      const fault = quality !== "good" && `: ${(QUALITY_WORDS[quality] ?? quality).toLowerCase()}`;
      return html("li", { "data-good": !fault }, label(channel), fault);
    }),
  );
  refill(byId("events"), [recent.map(({ id }) => id), day(feed.now)], () => sounds(recent).map(eventRow));
});

/** Events that overlap are one sound, heard at several sites or pitches. @param {CasEvent[]} events Newest first. */
function sounds(events) {
  /** @type {CasEvent[][]} */
  const groups = [];
  for (const event of events) {
    const last = groups.at(-1);
    if (last && event.time + event.end_s - event.start_s > last[last.length - 1].time) last.push(event);
    else groups.push([event]);
  }
  return groups;
}

/** The row stands for the sound's loudest event. @param {CasEvent[]} sound */
function eventRow(sound) {
  const event = sound.reduce((loudest, each) => (each.intensity_db > loudest.intensity_db ? each : loudest));
  const sites = new Set(sound.map(({ channel }) => channel)).size;
  const today = day(event.time) === day(feed.now);
  const link = html(
    "a",
    { href: address("/history", { bed: BED, event: event.id }) },
    html("time", {}, today ? clockTime(event.time) : day(event.time)),
    html(
      "span",
      {},
      html("strong", {}, label(event.kind)),
      sites > 1 ? ` at ${sites} sites` : ` ${label(event.channel).toLowerCase()}`,
    ),
    html("span", { class: "number" }, `${whole(event.mean_hz)} Hz`),
    html("span", { class: "number" }, `${(event.end_s - event.start_s).toFixed(1)} s`),
  );
  return html("li", {}, link);
}
