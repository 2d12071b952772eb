/** What was found and what a person has marked, as one list in order of time. */

/** @import { Recording } from "../server.js" */
/** @import { Found } from "./findings.js" */
/** @import { Saver } from "./saving.js" */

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
