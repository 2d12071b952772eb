/** Follows the analysis of a recording, and keeps what it has found. */

/** @import { CasEvent } from "../../shared/messages.js" */
/** @import { State } from "../server.js" */

import { ask, pause } from "../server.js";

const POLL_MS = 400;

/** @typedef {{type: "sound", id: string, channel: string, kind: string, start_s: number, end_s: number, score: number, phase: string | null}} Sound */
/** @typedef {CasEvent | Sound} Found */

export class Findings {
  /** @type {Map<string, Found>} */
  found = new Map();
  /** @type {{start_s: number, inspiration_end_s: number, end_s: number}[]} */
  breaths = [];
  /** @type {Map<string, {kind: string, priority: string, start_s: number, end_s: number}>} */
  alerts = new Map();
  /** @type {Map<string, {channel: string, start_s: number, end_s: number | null, quality: string}>} */
  unusable = new Map();
  /** @type {State} */
  state = { done: false, error: null, analysed_s: 0, figures: {}, warnings: [] };

  get analysed_s() {
    return this.state.analysed_s;
  }

  /** Until the file has been both read and analysed.
   * @param {string} id @param {(surveyed_s: number) => void} changed */
  async follow(id, changed) {
    for (let after = 0; ; ) {
      const { state, findings } = await ask(`/${id}/findings`, { after });
      after += findings.length;
      for (const finding of findings) this.#take(finding);
      this.state = state;
      changed(state.surveyed_s ?? Infinity);
      if (state.more) continue;
      if (state.done && state.surveyed_s == null) return;
      await pause(POLL_MS);
    }
  }

  /** @param {any} finding */
  #take(finding) {
    const { type, id, start_s } = finding;
    if (type === "cas" || type === "sound") this.found.set(id, finding);
    else if (type === "breath") this.breaths.push(finding);
    else if (type === "series")
      for (const event of finding.events) Object.assign(this.found.get(event) ?? {}, { isolated: false });
    else if (type === "alert" && start_s != null) {
      const end_s = finding.ended_time == null ? Infinity : start_s + finding.ended_time - finding.time;
      this.alerts.set(id, { ...finding, end_s });
    } else if (type === "unusable") this.unusable.set(`${finding.channel} ${start_s}`, finding);
  }
}
