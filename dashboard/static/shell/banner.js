/** The band across the top of every page: the most urgent thing to know, and the sound that goes with it. */

/** @import { Condition } from "./condition.js" */
/** @import { Feed } from "../shared/feed.js" */
/** @import { Alert } from "../shared/messages.js" */

import { attempt, BED, request } from "../shared/api.js";
import { html, icon, refill } from "../shared/dom.js";
import { clockTime, count, headline, label } from "../shared/words.js";
import { AlarmSound } from "./alarm-sound.js";
import { conditionOf, unknown } from "./condition.js";

const MAX_ROWS = 3;
const MARKS = { low: "!", medium: "!!", high: "!!!" };
const ICONS = { calm: "listening", standby: "standby", unknown: "unknown" };
// A restart of the monitor should not wake the house.
const LOST_SOUNDS_AFTER_S = 10;

/** @param {Alert} alert */
export function acknowledgeButton(alert) {
  const path = `alerts/${encodeURIComponent(alert.id)}/acknowledge`;
  return html("button", { click: () => attempt("acknowledge", () => request("POST", path)) }, "Acknowledge");
}

/** @param {Alert} alert */
export const priorityWords = (alert) => `${MARKS[alert.priority]} ${label(alert.priority)} priority`;

export class Banner {
  #rows = html("div", { class: "banner", id: "banner", role: "alert" });
  #blocked = html(
    "button",
    { class: "sound-blocked", id: "sound-blocked" },
    icon("bell-off"),
    html("strong", {}, "Alert sound is off."),
    "Click or tap anywhere to turn it on.",
  );
  element = html("section", { class: "announcements", "aria-label": "Alerts" }, this.#rows, this.#blocked);

  #sound = new AlarmSound(() => this.#update());
  #lossSilenced = false;
  #title = document.title;
  #feed;

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    feed.onChange.push(() => this.#update());
    this.#update();
  }

  #update() {
    const feed = this.#feed;
    const lost = feed.link === "lost";
    const alerts = feed.openAlerts.filter(({ bed }) => !BED || !bed || bed === BED);
    const condition = this.#condition();
    // An alert about the monitor itself must not hide that the bed is unheard or in standby.
    const covered = alerts.length && (condition.tone === "calm" || alerts.some(({ bed }) => bed));
    // Whatever is sounding can always be answered. On the ward, the monitor's own alerts have no card.
    const unanswered = alerts.find(({ state }) => state !== "acknowledged");
    const shown = alerts.filter(
      (alert, rank) => rank < (BED ? MAX_ROWS : 1) || alert === unanswered || !alert.bed,
    );
    const more = BED ? alerts.length - shown.length : 0;
    this.#lossSilenced &&= lost;
    refill(
      this.#rows,
      [lost, feed.refusal, shown, more, covered || condition, feed.operator, this.#lossSilenced],
      () => [
        lost && this.#lostRow(),
        ...shown.map((alert) => this.#alertRow(alert)),
        !lost && !covered && row(condition.tone, ICONS[condition.tone], condition.title, condition.text),
        more > 0 && html("p", { class: "more" }, `and ${count(more, "more alert")}`),
      ],
    );
    this.#blocked.hidden = !this.#sound.blocked;
    this.#sound.play(this.#audiblePriority(alerts));
    const news = lost
      ? "No connection"
      : alerts[0] && `${MARKS[alerts[0].priority]} ${headline(alerts[0].kind)}`;
    document.title = [news, BED, this.#title].filter(Boolean).join(" · ");
  }

  /** @returns {Condition} */
  #condition() {
    const feed = this.#feed;
    if (feed.link === "connecting") return unknown("Connecting", "Nothing on this page is live yet.");
    if (BED) return conditionOf(feed, feed.beds.get(BED));
    if (!feed.beds.size) return unknown("No beds yet", "A bed appears here when its first samples arrive.");
    const unheard = [...feed.beds.values()].filter((bed) => conditionOf(feed, bed).tone !== "calm").length;
    if (unheard) return unknown("No alerts", `Wheeze is not being watched for at ${count(unheard, "bed")}.`);
    return { tone: "calm", title: "Listening", text: `No alerts at ${count(feed.beds.size, "bed")}.` };
  }

  /** @param {Alert[]} alerts */
  #audiblePriority(alerts) {
    const feed = this.#feed;
    if (this.#lossSilenced) return null;
    const paused = (/** @type {string} */ bed) =>
      feed.left_s(feed.beds.get(bed || BED)?.status.audio_paused_until);
    const priority =
      alerts.find(({ state, bed }) => state !== "acknowledged" && !paused(bed))?.priority ?? null;
    const lostLong = feed.link === "lost" && feed.now - feed.heardTime > LOST_SOUNDS_AFTER_S;
    return lostLong && priority !== "high" ? "medium" : priority;
  }

  #lostRow() {
    const { heardTime, refusal } = this.#feed;
    const text = `Nothing on this page has been live since ${clockTime(heardTime)}${refusal && `: ${refusal}`}. Reconnecting…`;
    const silence = () => {
      this.#lossSilenced = true;
    };
    const button = !this.#lossSilenced && html("button", { click: silence }, "Silence");
    return row("lost", "unknown", "No connection to the monitor", text, button);
  }

  /** @param {Alert} alert */
  #alertRow(alert) {
    const { operator, link } = this.#feed;
    const title = [!BED && alert.bed, headline(alert.kind)].filter(Boolean).join(" · ");
    const ended = alert.ended_time ? `, ended ${clockTime(alert.ended_time)}` : "";
    const facts = html(
      "p",
      { class: "facts" },
      html("strong", {}, priorityWords(alert)),
      html(
        "span",
        {},
        `${alert.category === "technical" ? "Technical, since" : "Since"} ${clockTime(alert.time)}${ended}`,
      ),
    );
    const answer =
      alert.state === "acknowledged"
        ? html("span", { class: "answered" }, icon("check"), "Acknowledged")
        : operator && link !== "lost" && acknowledgeButton(alert);
    const element = row(alert.priority, "alert", title, alert.text, facts, answer);
    element.dataset.state = alert.state;
    return element;
  }
}

/** @param {string} tone @param {string} symbol @param {string} title @param {string} text
 * @param {import("../shared/dom.js").Child[]} extras */
function row(tone, symbol, title, text, ...extras) {
  const words = html("div", { class: "words" }, html("h2", {}, title), html("p", {}, text));
  return html("div", { class: "banner-row", "data-tone": tone }, icon(symbol), words, ...extras);
}
