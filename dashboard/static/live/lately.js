/** For someone who has just been woken: how things are in plain words, three things to tap, and the plan. */

/** @import { Episode } from "../shared/episodes.js" */
/** @import { Feed } from "../shared/feed.js" */

import { address, attempt, BED, BED_PATH, get, request } from "../shared/api.js";
import { byId, html, refill, setText } from "../shared/dom.js";
import { episodePath, hearButton, markWords, toggleMark } from "../shared/episodes.js";
import { minuteTime, say } from "../shared/words.js";
import { acknowledge, steadyButton } from "../shell/alerts/answers.js";

/** @typedef {{id: string, time: number, finding: string, verdict: string | null, figures: Record<string, string>}} Dose */
/** @typedef {{period: string, sentences: string[], episode: Episode | null, dose: Dose | null, plan: string}} Told */

const POLL_MS = 4000;
const UNDO_S = 120;
// Whoever gives a dose, or says that it was not wheeze, has answered these. No other alert is silenced so.
const ANSWERED = ["wheeze", "noisy-breathing"];

export class Lately {
  /** @type {Told | null} */
  told = null;
  #dueAt = 0;
  #loads = 0;
  #feed;
  #hear = hearButton(() => this.#soundPath());
  #steps = html("div");

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    byId("steps").append(this.#hear, this.#steps);
    feed.onMessage.push((message) => {
      if ((message.type === "alert" || message.type === "status") && message.bed === BED) this.#dueAt = 0;
    });
    feed.onChange.push(() => {
      if (feed.link === "live" && this.#period && performance.now() >= this.#dueAt) this.#load();
      this.#show();
    });
  }

  get #period() {
    return this.#feed.beds.get(BED)?.status.period;
  }

  /** Those about the patient, most urgent first. */
  get #alerts() {
    return this.#feed.openAlerts.filter(({ bed, category }) => bed === BED && category === "physiological");
  }

  async #load() {
    this.#dueAt = performance.now() + POLL_MS;
    const load = ++this.#loads;
    // Old words must not pass for the present. The banner says when the monitor cannot be reached.
    const told = await get(`${BED_PATH}/lately`).catch(() => null);
    if (load === this.#loads) this.told = told;
    this.#show();
  }

  /** The monitor holds the sound of the latest alert, and else gives the last half minute. */
  get #heldAlert() {
    return this.#alerts.toSorted((a, b) => b.time - a.time)[0]?.id ?? this.told?.episode?.alerts.at(-1);
  }

  get #holdsSound() {
    return (
      this.#feed.mayListen &&
      !this.#feed.beds.get(BED)?.status.remote &&
      this.#feed.beds.get(BED)?.has("sound")
    );
  }

  #soundPath() {
    const episode = this.told?.episode;
    const kept = episode?.has_clip && !(this.#holdsSound && this.#alerts.length);
    return kept
      ? episodePath(episode, "clip")
      : address(`${BED_PATH}/half-minute`, { alert: this.#heldAlert });
  }

  #show() {
    const feed = this.#feed;
    const told = feed.link === "live" && this.told?.period === this.#period ? this.told : null;
    const [alerting, episode, dose] = [this.#alerts.length > 0, told?.episode, told?.dose];
    const fresh = Boolean(dose && feed.now - dose.time < UNDO_S);
    const offered = feed.canAct && (alerting || Boolean(episode));
    this.#hear.hidden = !(episode?.has_clip || (this.#holdsSound && (alerting || episode)));
    byId("lately").hidden = !told || !(episode || dose || (alerting && (told.plan || offered)));
    refill(
      byId("plainly"),
      told?.sentences ?? [],
      () => told?.sentences.map((text) => html("p", {}, text)) ?? [],
    );
    refill(this.#steps, [offered, fresh, episode?.id, episode?.mark, this.#period], () => [
      offered && !fresh && this.#step("dose", say("I gave the inhaler"), () => this.#noteDose()),
      offered &&
        episode &&
        this.#step(`${episode.id} ${episode.mark}`, markWords(episode), async () => {
          await toggleMark(episode);
          if (episode.mark !== "wrong") await this.#answer();
        }),
    ]);
    byId("plan").hidden = !(alerting && told?.plan);
    setText(byId("plan-text"), told?.plan ?? "");
    byId("dose").hidden = !dose;
    refill(byId("dose"), [dose, fresh, feed.canAct], () => (dose ? this.#comparison(dose, fresh) : []));
  }

  /** @param {string} key @param {string} words @param {() => Promise<unknown>} work */
  #step(key, words, work) {
    const button = steadyButton(`lately ${key}`, words, async () => {
      // A slow answer must not let a second tap record a second dose.
      button.disabled = true;
      await attempt("save that", work);
      await this.#load();
      button.disabled = false;
    });
    return button;
  }

  async #noteDose() {
    await request("POST", `${BED_PATH}/notes`, { text: say("Inhaler given"), kind: "dose" });
    await this.#answer();
  }

  #answer() {
    return acknowledge(
      this.#alerts.filter(({ kind, state }) => ANSWERED.includes(kind) && state !== "acknowledged"),
    );
  }

  /** @param {Dose} dose @param {boolean} fresh */
  #comparison({ id, time, finding, verdict, figures }, fresh) {
    const undo = () => request("DELETE", `notes/${encodeURIComponent(id)}`);
    const rows = Object.entries(figures).map(([name, words]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, words)),
    );
    const waiting = fresh && !verdict;
    return [
      html(
        "header",
        { class: "toolbar" },
        html("h2", {}, say("Dose at {time}", { time: minuteTime(time) })),
        fresh && this.#feed.canAct && this.#step(`undo ${id}`, say("Undo"), undo),
      ),
      html(
        "p",
        { "data-verdict": String(verdict) },
        waiting ? say("Noted. A comparison follows in a minute or two.") : finding,
      ),
      !waiting && html("p", { class: "note" }, say("Before the dose → after it")),
      !waiting && html("dl", {}, ...rows),
    ];
  }
}
