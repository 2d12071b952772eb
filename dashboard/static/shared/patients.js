/** Who is in each bed, and their last few hours. References are not in the live messages, so they are fetched. */

/** @import { Feed } from "./feed.js" */

import { get } from "./api.js";

/** @typedef {{bed: string, period: string, patient: string | null, wheeze_rates: (number | null)[]}} Overview */

const REFRESH_MS = 60_000;
const RETRY_MS = 5000;
const FEW_BEDS = 4;

export class Patients {
  /** @type {Map<string, Overview>} */
  #overviews = new Map();
  /** @type {Set<string>} */
  #changed = new Set();
  #dueAt = 0;
  #loading = false;
  #feed;

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    feed.onStatus.push(({ bed }) => this.#changed.add(bed));
    feed.onChange.push(() => this.#load());
  }

  /** Never that of the bed's last patient. @param {string} bed */
  overview(bed) {
    const overview = this.#overviews.get(bed);
    const status = this.#feed.beds.get(bed)?.status;
    return status && !status.empty && overview?.period === status.period ? overview : undefined;
  }

  /** @param {string} bed */
  reference(bed) {
    return this.overview(bed)?.patient ?? "";
  }

  /** "bed 3 (A. Patient)", for a question that must not be answered for the wrong one. @param {string} bed */
  named(bed) {
    return this.reference(bed) ? `${bed} (${this.reference(bed)})` : bed;
  }

  async #load() {
    const all = performance.now() >= this.#dueAt || this.#changed.size > FEW_BEDS;
    if (this.#loading || this.#feed.link !== "live" || !(all || this.#changed.size)) return;
    const wanted = all ? [null] : [...this.#changed];
    this.#changed.clear();
    this.#loading = true;
    try {
      for (const bed of wanted) {
        for (const item of (await get("overview", { bed })).items) this.#overviews.set(item.bed, item);
      }
      if (all) this.#dueAt = performance.now() + REFRESH_MS;
    } catch {
      // The banner says when the monitor cannot be reached.
      this.#dueAt = performance.now() + RETRY_MS;
    }
    this.#loading = false;
  }
}
