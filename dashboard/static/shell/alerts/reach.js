/** Who would be told of an alert now, with a warning if nobody would, and the button that tests every way out. */

/** @import { Page } from "../shell.js" */

import { attempt, BED, get, request } from "../../shared/api.js";
import { showPanel } from "../../shared/dialogs.js";
import { html, icon, refill } from "../../shared/dom.js";
import { duration, label, say, when } from "../../shared/words.js";
import { soundsForAll } from "./list.js";

/** @typedef {{name: string, kind: string, tells: boolean, fault: string | null, after_s: number,
 *   min_priority: string, delivered_time: number | null}} Outlet */
/** @typedef {{name: string, kind: string, verdict: "ok" | "note" | "failed", text: string}} Trial */

const POLL_MS = 5000;
const TEST_MS = 45_000;
/** @type {Record<string, string>} */
const NAMES = {
  speaker: say("the monitor's speaker"),
  mqtt: "MQTT",
  webhook: say("the webhook"),
  heartbeat: say("the heartbeat"),
};
const VERDICTS = { ok: say("Test passed"), note: say("Test passed, but"), failed: say("Test failed") };

/** @param {Outlet} outlet */
const nameOf = ({ name, kind }) => (name === kind ? (NAMES[kind] ?? name) : name);

/** These keep no connection, so only a message shows that they work. @param {Outlet} outlet */
const isUntested = ({ kind, delivered_time }) => ["notify", "webhook"].includes(kind) && !delivered_time;

/** @param {Outlet} outlet */
function nameWithLimits(outlet) {
  const limits = [
    outlet.min_priority === "high" && say("high priority only"),
    isUntested(outlet) && say("untested"),
  ];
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
      return { words: say("Not known who would be told"), warning: feed.link === "lost" };
    if (bed && (!bed.monitored || feed.left_s(bed.status.standby_until)))
      return { words: say("Nobody would be told: alerts are off"), warning: true };
    const paused = feed.left_s(bed?.status.audio_paused_until) > 0;
    const told = this.#outlets.filter(({ tells, kind }) => tells && !(paused && kind === "speaker"));
    const here = !(sound.blocked || paused);
    const nobody = here
      ? say("Nobody is told unless a page is open")
      : say("Nobody would be told, unless a page sounds");
    const failing = this.#outlets.filter(({ fault }) => fault).map(nameOf);
    const names = [...(here ? [say("this screen")] : []), ...told.map(nameWithLimits)];
    const words = told.length ? say("Alerts go to {names}", { names: names.join(", ") }) : nobody;
    return {
      words: failing.length ? `${say("Not working: {what}", { what: failing.join(", ") })}. ${words}` : words,
      warning: failing.length > 0 || told.every(isUntested),
    };
  }

  #thisScreen() {
    const { sound, screen } = this.#page;
    const sounds = soundsForAll()
      ? say("Sounds for all beds while this page is open.")
      : say("Sounds for this bed while this page is open.");
    const lines = [
      sound.blocked ? say("The browser is blocking sound.") : sounds,
      !screen.held && screen.advice,
    ];
    return { name: say("This screen"), good: !sound.blocked && screen.held, lines };
  }

  #open() {
    const { feed, sound } = this.#page;
    const name = feed.operator ? say("Test every way out") : say("Test this screen's sound");
    const click = async () => {
      sound.test();
      if (!feed.operator) return;
      Object.assign(test, { disabled: true, textContent: say("Testing…") });
      this.#trials = [];
      await attempt("test the alerts", async () => {
        this.#trials = (await (await request("POST", "outlets/test", undefined, TEST_MS)).json()).items;
      });
      Object.assign(test, { disabled: false, textContent: name });
      this.#dueAt = 0;
    };
    const test = html("button", { class: "primary", click }, name);
    const alone = say("No speaker or phone is set up. Run “wheezewatch setup” on the monitor to add one.");
    const note = say("A test sounds this screen now. If you hear nothing, turn the volume up.");
    this.#trials = [];
    showPanel(
      say("Who would be told"),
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
      ? say("Lets an outside service notice if the monitor stops, or can tell nobody.")
      : after_s
        ? say("Is told of an alert that has gone {time} without an answer.", { time: duration(after_s) })
        : tells
          ? say("Is told at once.")
          : say("Would not be told just now.");
  return {
    name: name === kind ? label(nameOf(outlet)) : name,
    good: !fault && !isUntested(outlet) && (trial?.verdict ?? "ok") === "ok",
    lines: [
      fault ? say("Not working: {what}", { what: fault }) : duty,
      min_priority === "high" && say("Only high-priority alerts go this way, and wheeze begins as medium."),
      !fault && isUntested(outlet) && say("No message has gone this way yet. Test it."),
      delivered_time
        ? say("Its service last took a message at {time}.", { time: when(delivered_time, now) })
        : "",
      trial && `${VERDICTS[trial.verdict]}: ${trial.text}`,
    ],
  };
}
