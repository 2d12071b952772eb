/** What was found and what a person has marked, as one list in order of time. */

/** @import { Recording } from "../server.js" */
/** @import { Found } from "./findings.js" */
/** @import { Saver } from "./saving.js" */

import { isCas } from "../display.js";

const WORST_WITHIN_S = 30;

/** @typedef {{start_s: number, end_s: number, label: string, event: string | null}} Mark */

export class Item {
  /** @type {Found | null} */
  found = null;
  /** @type {Mark | null} It overrides what was found. */
  mark = null;

  /** @param {string} id @param {number} channel */
  constructor(id, channel) {
    this.id = id;
    this.channel = channel;
  }

  get start_s() {
    return (this.mark ?? this.found)?.start_s ?? 0;
  }

  get end_s() {
    return (this.mark ?? this.found)?.end_s ?? 0;
  }

  get label() {
    return this.mark?.label ?? this.found?.kind ?? "wheeze";
  }

  get isolated() {
    return !this.mark && this.found?.type === "cas" && this.found.isolated;
  }

  get countsAsWheeze() {
    return isCas(this.label) && !this.isolated;
  }

  /** Its mark, or one that agrees with what was found, with some changes. @param {Partial<Mark>} changes */
  marked(changes) {
    const { start_s, end_s, label } = this;
    return {
      start_s: Math.max(0, start_s),
      end_s,
      label,
      event: this.found?.id ?? this.mark?.event ?? null,
      ...changes,
    };
  }
}

/** The longest event of the half minute in which one microphone has the most wheeze, as corrected by the marks.
 * @param {Item[]} items In order of time. */
export function mostWheeze(items) {
  /** @type {{wheeze_s: number, events: Item[]}} */
  let most = { wheeze_s: 0, events: [] };
  const counted = items.filter((item) => item.countsAsWheeze);
  for (const [first, { channel, start_s }] of counted.entries()) {
    const run = { wheeze_s: 0, events: /** @type {Item[]} */ ([]) };
    let reached_s = start_s;
    for (let at = first; counted[at]?.start_s < start_s + WORST_WITHIN_S; at++) {
      const item = counted[at];
      if (item.channel !== channel) continue;
      // Pitches that sound together count once.
      run.wheeze_s += Math.max(0, item.end_s - Math.max(item.start_s, reached_s));
      reached_s = Math.max(reached_s, item.end_s);
      run.events.push(item);
    }
    if (run.wheeze_s > most.wheeze_s) most = run;
  }
  return most.events.sort((a, b) => b.end_s - b.start_s - (a.end_s - a.start_s)).at(0);
}

export class Items {
  /** @type {Item[]} */
  all = [];
  revision = 0;
  /** @type {[Item, Mark | null][]} Each change, with the mark as it was before. */
  history = [];
  /** @type {Map<string, Item>} */
  #byId = new Map();
  #recording;
  #saver;

  /** @param {Recording} recording @param {Saver} saver */
  constructor(recording, saver) {
    this.#recording = recording;
    this.#saver = saver;
  }

  /** @param {string} id @param {number} channel */
  item(id, channel) {
    const item = this.#byId.get(`${channel} ${id}`) ?? new Item(id, channel);
    this.#byId.set(`${channel} ${id}`, item);
    return item;
  }

  /** @param {Iterable<Found>} findings */
  find(findings) {
    const names = this.#recording.channels.map(({ name }) => name);
    for (const found of findings) this.item(found.id, names.indexOf(found.channel)).found = found;
    this.arrange();
  }

  arrange() {
    this.all = [...this.#byId.values()]
      .filter(({ found, mark }) => found || mark)
      .sort((a, b) => a.start_s - b.start_s);
    this.revision++;
  }

  /** @param {number} start_s @param {number} end_s */
  between(start_s, end_s) {
    return this.all.filter((item) => item.start_s < end_s && item.end_s > start_s);
  }

  /** Saves a mark, or with null its removal. @param {Item} item @param {Mark | null} mark */
  set(item, mark, before = item.mark) {
    this.history.push([item, before]);
    this.#save(item, mark);
  }

  undo() {
    const [item, mark = null] = this.history.pop() ?? [];
    if (item) this.#save(item, mark);
    return item;
  }

  /** @param {Item} item @param {Mark | null} mark */
  #save(item, mark) {
    item.mark = mark;
    this.arrange();
    this.#saver.save(`${item.channel}/marks/${item.id}`, mark);
  }
}
