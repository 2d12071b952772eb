/** Who would be told of an alert now, with a warning if nobody would, and the button that tests every way out. */

/** @import { Page } from "../shell.js" */

import { attempt, BED, get, request } from "../../shared/api.js";
import { showPanel } from "../../shared/dialogs.js";
import { html, icon, refill } from "../../shared/dom.js";
import { duration, label, when } from "../../shared/words.js";
import { soundsForAll } from "./list.js";

/** @typedef {{name: string, kind: string, tells: boolean, fault: string | null, after_s: number,
 *   min_priority: string, delivered_time: number | null}} Outlet */
/** @typedef {{name: string, kind: string, verdict: "ok" | "note" | "failed", text: string}} Trial */

const POLL_MS = 5000;
const TEST_MS = 45_000;
/** @type {Record<string, string>} */
const NAMES = {
  speaker: "the monitor's speaker",
  mqtt: "MQTT",
  webhook: "the webhook",
  heartbeat: "the heartbeat",
};
const VERDICTS = { ok: "Test passed", note: "Test passed, but", failed: "Test failed" };

/** @param {Outlet} outlet */
const nameOf = ({ name, kind }) => (name === kind ? (NAMES[kind] ?? name) : name);

/** These keep no connection, so only a message shows that they work. @param {Outlet} outlet */
const isUntested = ({ kind, delivered_time }) => ["notify", "webhook"].includes(kind) && !delivered_time;

/** @param {Outlet} outlet */
function nameWithLimits(outlet) {
  const limits = [outlet.min_priority === "high" && "high priority only", isUntested(outlet) && "untested"];
  return nameOf(outlet) + (limits.some(Boolean) ? ` (${limits.filter(Boolean).join(", ")})` : "");
}

export class Reach {
  button = html("button", { id: "reach", class: "quiet", click: () => this.#open() });
  #list = html("ul", { class: "ways" });
  /** @type {Outlet[] | null} */
  #outlets = null;
  /** @type {Trial[]} */
  #trials = [];
  #dueAt = 0;
  #page;

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
    page.feed.onChange.push(() => this.#update());
    this.#update();
  }

  #update() {
    if (this.#page.feed.link === "live" && performance.now() >= this.#dueAt) {
      this.#dueAt = performance.now() + POLL_MS;
      get("outlets")
        .catch(() => ({ items: null }))
        .then(({ items }) => {
          this.#outlets = items;
        });
    }
    const { words, warning } = this.#summary();
    this.button.toggleAttribute("data-warning", warning);
    refill(this.button, words, () => [icon(warning ? "alert" : "bell"), html("span", {}, words)]);
    const ways = [
      this.#thisScreen(),
      ...(this.#outlets ?? []).map((each, at) => way(each, this.#trials[at], this.#page.feed.now)),
    ];
    refill(this.#list, ways, () =>
      ways.map(({ name, good, lines }) =>
        html(
          "li",
          { "data-good": good },
          icon(good ? "check" : "alert"),
          html(
            "div",
            {},
            html("strong", {}, name),
            ...lines.map((line) => line && html("p", { class: "note" }, line)),
          ),
        ),
      ),
    );
  }

  #summary() {
    const { feed, sound } = this.#page;
    const bed = feed.beds.get(BED);
    if (feed.link !== "live" || !this.#outlets)
      return { words: "Not known who would be told", warning: feed.link === "lost" };
    if (bed && (!bed.monitored || feed.left_s(bed.status.standby_until)))
      return { words: "Nobody would be told: alerts are off", warning: true };
    const paused = feed.left_s(bed?.status.audio_paused_until) > 0;
    const told = this.#outlets.filter(({ tells, kind }) => tells && !(paused && kind === "speaker"));
    const here = !(sound.blocked || paused);
    const nobody = here
      ? "Nobody is told unless a page is open"
      : "Nobody would be told, unless a page sounds";
    const failing = this.#outlets.filter(({ fault }) => fault).map(nameOf);
    const names = [...(here ? ["this screen"] : []), ...told.map(nameWithLimits)];
    const words = told.length ? `Alerts go to ${names.join(", ")}` : nobody;
    return {
      words: failing.length ? `Not working: ${failing.join(", ")}. ${words}` : words,
      warning: failing.length > 0 || told.every(isUntested),
    };
  }

  #thisScreen() {
    const { sound, screen } = this.#page;
    const sounds = `Sounds for ${soundsForAll() ? "all beds" : "this bed"} while this page is open.`;
    const lines = [sound.blocked ? "The browser is blocking sound." : sounds, !screen.held && screen.advice];
    return { name: "This screen", good: !sound.blocked && screen.held, lines };
  }

  #open() {
    const { feed, sound } = this.#page;
    const name = feed.operator ? "Test every way out" : "Test this screen's sound";
    const click = async () => {
      sound.test();
      if (!feed.operator) return;
      Object.assign(test, { disabled: true, textContent: "Testing…" });
      this.#trials = [];
      await attempt("test the alerts", async () => {
        this.#trials = (await (await request("POST", "outlets/test", undefined, TEST_MS)).json()).items;
      });
      Object.assign(test, { disabled: false, textContent: name });
      this.#dueAt = 0;
    };
    const test = html("button", { class: "primary", click }, name);
    const alone = "No speaker or phone is set up. Run “wheezewatch setup” on the monitor to add one.";
    const note = "A test sounds this screen now. If you hear nothing, turn the volume up.";
    this.#trials = [];
    showPanel(
      "Who would be told",
      this.#list,
      !this.#outlets?.some(({ kind }) => kind === "speaker" || kind === "notify") && html("p", {}, alone),
      test,
      html("p", { class: "note" }, note),
    );
  }
}

/** @param {Outlet} outlet @param {Trial | undefined} trial @param {number} now */
function way(outlet, trial, now) {
  const { name, kind, tells, fault, after_s, min_priority, delivered_time } = outlet;
  const duty =
    kind === "heartbeat"
      ? "Lets an outside service notice if the monitor stops, or can tell nobody."
      : after_s
        ? `Is told of an alert that has gone ${duration(after_s)} without an answer.`
        : tells
          ? "Is told at once."
          : "Would not be told just now.";
  return {
    name: name === kind ? label(nameOf(outlet)) : name,
    good: !fault && !isUntested(outlet) && (trial?.verdict ?? "ok") === "ok",
    lines: [
      fault ? `Not working: ${fault}` : duty,
      min_priority === "high" && "Only high-priority alerts go this way, and wheeze begins as medium.",
      !fault && isUntested(outlet) && "No message has gone this way yet. Test it.",
      delivered_time ? `Its service last took a message at ${when(delivered_time, now)}.` : "",
      trial && `${VERDICTS[trial.verdict]}: ${trial.text}`,
    ],
  };
}
