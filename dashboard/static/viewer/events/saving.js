/** Saves each change at once. One that fails is kept, shown and tried again. */

import { byId, setText } from "../../shared/dom.js";
import { showFaults } from "../display.js";
import { call, pause, reason } from "../server.js";

const RETRY_MS = 2000;

export class Saver {
  /** @type {Map<string, object | null>} By path, the newest body; null deletes. */
  #waiting = new Map();
  #busy = false;
  #id;
  #folder;

  /** @param {string} id @param {string} folder */
  constructor(id, folder) {
    this.#id = id;
    this.#folder = folder;
    addEventListener("beforeunload", (event) => this.#waiting.size && event.preventDefault());
  }

  /** @param {string} path @param {object | null} body */
  save(path, body) {
    this.#waiting.set(path, body);
    if (!this.#busy) this.#work();
  }

  async settled() {
    while (this.#busy) await pause(20);
  }

  async #work() {
    this.#busy = true;
    setText(byId("saved"), "Saving…");
    while (this.#waiting.size) {
      const faults = [];
      for (const [path, body] of [...this.#waiting]) {
        try {
          await this.#send(path, body);
          if (this.#waiting.get(path) === body) this.#waiting.delete(path);
        } catch (error) {
          faults.push(`Not saved: ${reason(error)}. This page keeps trying.`);
        }
      }
      showFaults("saving", ...faults);
      if (faults.length) setText(byId("saved"), "Not saved");
      await pause(faults.length ? RETRY_MS : 0);
    }
    setText(byId("saved"), `Saved in ${this.#folder}`);
    this.#busy = false;
  }

  /** @param {string} path @param {object | null} body */
  async #send(path, body) {
    const options = body
      ? { method: "PUT", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }
      : { method: "DELETE" };
    const { warning } = await (await call(`/${this.#id}/${path}`, {}, options)).json();
    showFaults(
      "tables",
      ...(warning ? [`Your marks are saved, but the tables for training are not updated: ${warning}.`] : []),
    );
  }
}
