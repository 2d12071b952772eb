/** The list of what was heard lately: wheeze, isolated tones, coughs and the other sounds. */

/** @import { Feed } from "../shared/feed.js" */
/** @import { CasEvent, Sound } from "../shared/messages.js" */

import { address, attempt, BED, BED_PATH, get } from "../shared/api.js";
import { byId, html, refill } from "../shared/dom.js";
import { loadSounds } from "../shared/sounds.js";
import { clockTime, day, duration, eventName, label, SOUND_WORDS, say, whole } from "../shared/words.js";

const KEPT = 100;
// Snoring comes with every breath, and would push all else out of sight.
const RUN_GAP_S = 15;

/** @param {Feed} feed */
export function listRecent(feed) {
  /** @type {CasEvent[]} */
  let events = [];
  /** @type {Sound[]} */
  let sounds = [];
  /** @type {Set<string>} A series may be told of while its events are still being fetched. */
  const counted = new Set();
  /** @type {string | null | undefined} */
  let period;

  async function load() {
    const query = { period, limit: KEPT };
    const answers = await Promise.all([get(`${BED_PATH}/events`, query), loadSounds(query, KEPT)]);
    if (query.period !== period) return;
    events = newest([...events, ...answers[0].items]);
    sounds = newest([...sounds, ...answers[1].items]);
  }

  feed.onMessage.push((message) => {
    if (message.type === "hello") period = undefined;
    if (message.type === "cas") events = newest([...events, message]);
    if (message.type === "sound") sounds = newest([...sounds, message]);
    if (message.type === "series") for (const id of message.events) counted.add(id);
    if (message.type === "status" && (message.discharged ? null : message.period) !== period) {
      period = message.discharged ? null : message.period;
      [events, sounds] = [[], []];
      counted.clear();
      if (period) attempt("load recent events", load);
    }
  });
  feed.onChange.push(() => {
    for (const event of events) event.isolated &&= !counted.has(event.id);
    const state = [
      events.map(({ id, isolated }) => [id, isolated]),
      sounds.map(({ id }) => id),
      day(feed.now),
    ];
    refill(byId("events"), state, () => {
      const kinds = [...new Set(sounds.map(({ kind }) => kind))];
      const rows = [
        ...runs(events, 0).map((run) => eventRow(run, feed.now)),
        ...kinds
          .flatMap((kind) =>
            runs(
              sounds.filter((sound) => sound.kind === kind),
              RUN_GAP_S,
            ),
          )
          .map((run) => soundRow(run, feed.now)),
      ];
      return rows.sort((a, b) => b.time - a.time).map(({ row }) => row);
    });
  });
}

/** @template {CasEvent | Sound} Heard @param {Heard[]} heard */
const newest = (heard) =>
  [...new Map(heard.map((each) => [each.id, each])).values()].sort((a, b) => b.time - a.time).slice(0, KEPT);

/** @param {CasEvent | Sound} heard */
const endTime = ({ time, start_s, end_s }) => time + end_s - start_s;

/** Events that overlap are one sound, heard at several sites or pitches.
 * @template {CasEvent | Sound} Heard @param {Heard[]} heard Newest first. @param {number} gap_s */
function runs(heard, gap_s) {
  /** @type {Heard[][]} */
  const groups = [];
  for (const each of heard) {
    const last = groups.at(-1);
    if (last && endTime(each) + gap_s > last[last.length - 1].time) last.push(each);
    else groups.push([each]);
  }
  return groups;
}

/** @param {(CasEvent | Sound)[]} run @param {number} time @param {number} now @param {string} name @param {string[]} numbers */
function cells(run, time, now, name, numbers) {
  const sites = new Set(run.map(({ channel }) => channel)).size;
  const where = html(
    "span",
    { class: "site" },
    sites > 1 ? ` ${say("at {number} sites", { number: sites })}` : ` ${label(run[0].channel).toLowerCase()}`,
  );
  return [
    html("time", {}, day(time) === day(now) ? clockTime(time) : day(time)),
    html("span", {}, html("strong", {}, name), where),
    ...numbers.map((number) => html("span", { class: "number" }, number)),
  ];
}

/** The row stands for the loudest event that counts. @param {CasEvent[]} run @param {number} now */
function eventRow(run, now) {
  const [event] = run.toSorted(
    (a, b) => Number(a.isolated) - Number(b.isolated) || b.intensity_db - a.intensity_db,
  );
  const numbers = [`${whole(event.mean_hz)} Hz`, `${(event.end_s - event.start_s).toFixed(1)} s`];
  const href = address("/history", { bed: BED, event: event.id });
  const link = html("a", { href }, ...cells(run, event.time, now, eventName(event), numbers));
  return {
    time: event.time,
    row: html("li", { [event.isolated ? "data-isolated" : "data-counted"]: true }, link),
  };
}

/** @param {Sound[]} run @param {number} now */
function soundRow(run, now) {
  const [{ kind, time }] = run;
  const span_s = endTime(run[0]) - run[run.length - 1].time;
  const numbers = [
    run.length > 1 ? `×${run.length}` : "",
    span_s < 10 ? `${span_s.toFixed(1)} s` : duration(span_s),
  ];
  const name = SOUND_WORDS[kind] ?? label(kind);
  return { time, row: html("li", {}, html("div", {}, ...cells(run, time, now, name, numbers))) };
}
