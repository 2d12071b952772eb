/** The band across the top of every page: the most urgent thing to know, and the sound that goes with it. */

/** @import { Child } from "../../shared/dom.js" */
/** @import { Alert } from "../../shared/messages.js" */
/** @import { Condition } from "../condition.js" */
/** @import { Page } from "../shell.js" */

import { address, BED } from "../../shared/api.js";
import { language } from "../../shared/catalogue.js";
import { html, icon, refill } from "../../shared/dom.js";
import { alertText, clockTime, headline, marks, say } from "../../shared/words.js";
import { signIn } from "../account.js";
import { admit, switchBed } from "../bed-steps.js";
import { conditionOf, wardCondition } from "../condition.js";
import { answerButton, steadyButton } from "./answers.js";
import { soundsForAll } from "./list.js";
import { byBed, missedWords, priorityWords } from "./wording.js";

const MAX_ROWS = 3;
const ICONS = { calm: "listening", standby: "standby", unknown: "unknown", off: "power", empty: "bed" };
// A restart of the monitor should not wake the house.
const LOST_SOUNDS_AFTER_S = 10;

export class Banner {
  element = html("div", { class: "banner", id: "banner", role: "alert" });

  #lossSilenced = false;
  #title = document.title;
  #page;

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
    page.feed.onChange.push(() => this.#update());
    this.#update();
  }

  #update() {
    const { feed, patients, sound } = this.#page;
    const lost = feed.link === "lost";
    const isOurs = (/** @type {Alert} */ { bed }) => !BED || !bed || bed === BED;
    const open = feed.openAlerts;
    const [alerts, missed] = [open.filter(isOurs), feed.missedAlerts.filter(isOurs)];
    const audible = (soundsForAll() ? open : alerts).filter((alert) => this.#isAudible(alert));
    const unanswered = alerts.find(({ state }) => state !== "acknowledged");
    const elsewhere = audible.find((alert) => !isOurs(alert));
    const condition = BED ? conditionOf(feed, feed.beds.get(BED)) : wardCondition(feed);
    this.#lossSilenced &&= lost;
    const references = [...audible, ...alerts, ...missed].map(({ bed }) => patients.reference(bed));
    const link = [feed.link, feed.refusal, feed.signedOut, feed.canAct, this.#lossSilenced];
    refill(this.element, [link, alerts, missed, audible[0], elsewhere, condition, references], () =>
      BED
        ? [...this.#bedRows(alerts, missed, condition), elsewhere && this.#elsewhereRow(elsewhere)]
        : [
            this.#wardRow(
              audible[0] ?? unanswered ?? (missed.length ? undefined : alerts[0]),
              missed,
              condition,
            ),
          ],
    );
    const lostLong = lost && (feed.signedOut || feed.now - feed.heardTime > LOST_SOUNDS_AFTER_S);
    const priority = audible[0]?.priority ?? null;
    sound.play(this.#lossSilenced ? null : lostLong && priority !== "high" ? "medium" : priority);
    const news = lost
      ? say("No connection")
      : alerts[0]
        ? `${marks(alerts[0].priority)} ${headline(alerts[0].kind)}`
        : missed[0] && say("Missed alert");
    document.title = [news, BED, this.#title].filter(Boolean).join(" · ");
  }

  /** @param {Alert} alert */
  #isAudible({ state, bed }) {
    const { feed } = this.#page;
    return state !== "acknowledged" && !feed.left_s(feed.beds.get(bed || BED)?.status.audio_paused_until);
  }

  /** Always one row, so that the cards beneath it keep their places. What nobody has answered comes first.
   * @param {Alert | undefined} alert @param {Alert[]} missed @param {Condition} condition */
  #wardRow(alert, missed, condition) {
    if (this.#page.feed.link === "lost") return this.#lostRow();
    if (alert) return this.#alertRow(alert);
    return missed.length ? this.#missedRow([...byBed(missed).values()][0]) : this.#conditionRow(condition);
  }

  /** @param {Alert[]} alerts @param {Alert[]} missed @param {Condition} condition @returns {Child[]} */
  #bedRows(alerts, missed, condition) {
    const lost = this.#page.feed.link === "lost";
    // An alert about the monitor itself must not hide that the bed is unheard or in standby.
    const covered = alerts.length && (condition.tone === "calm" || alerts.some(({ bed }) => bed));
    // Whatever is sounding can always be answered.
    const unanswered = alerts.find(({ state }) => state !== "acknowledged");
    const shown = alerts.filter((alert, rank) => rank < MAX_ROWS || alert === unanswered || !alert.bed);
    const more = alerts.length - shown.length;
    return [
      lost && this.#lostRow(),
      ...shown.map((alert) => this.#alertRow(alert)),
      !lost && !covered && this.#conditionRow(condition),
      more > 0 &&
        html(
          "p",
          { class: "more" },
          say("and {number} more alert|and {number} more alerts", { number: more }),
        ),
      ...[...byBed(missed).values()].map((group) => this.#missedRow(group)),
    ];
  }

  #lostRow() {
    const { feed } = this.#page;
    const since = say("Nothing on this page has been live since {time}", { time: clockTime(feed.heardTime) });
    const silence =
      !this.#lossSilenced &&
      steadyButton("loss", say("Silence"), () => {
        this.#lossSilenced = true;
      });
    if (feed.signedOut) {
      const button = html("button", { click: () => signIn(feed) }, say("Sign in"));
      const why =
        (language === "en" && feed.dismissal) || say("its sign-in has ended, or the token was changed");
      const text = `${why[0].toUpperCase()}${why.slice(1)}. ${since}.`;
      return row("lost", "person", say("Signed out: no alerts arrive"), text, silence, button);
    }
    const text = `${since}${feed.refusal && `: ${feed.refusal}`}. ${say("Reconnecting…")}`;
    return row("lost", "unknown", say("No connection to the monitor"), text, silence);
  }

  /** @param {Condition} condition */
  #conditionRow({ tone, title, text }) {
    const page = this.#page;
    const own = BED && page.feed.canAct && !page.feed.beds.get(BED)?.status.remote;
    const button = (/** @type {string} */ name, /** @type {() => unknown} */ click) =>
      own && html("button", { class: "primary", click }, name);
    const step =
      (tone === "off" && button(say("Switch on"), () => switchBed(page, BED, true))) ||
      (tone === "empty" && button(say("Admit"), () => admit(page, BED)));
    return row(tone, ICONS[tone], title, text, step);
  }

  /** @param {string} bed @param {string} title */
  #titled(bed, title) {
    return BED || !bed ? title : `${bed} · ${title}`;
  }

  /** @param {string} bed @param {string} text */
  #told(bed, text) {
    return [!BED && this.#page.patients.reference(bed), text].filter(Boolean).join(" · ");
  }

  /** @param {Alert} alert */
  #alertRow(alert) {
    const { bed, priority, state } = alert;
    const ended = alert.ended_time ? `, ${say("ended {time}", { time: clockTime(alert.ended_time) })}` : "";
    const time = clockTime(alert.time);
    const since =
      alert.category === "technical"
        ? say("Technical, since {time}", { time })
        : say("Since {time}", { time });
    const facts = html(
      "p",
      { class: "facts" },
      html("strong", {}, priorityWords(alert)),
      html("span", {}, since + ended),
    );
    const answer =
      state === "acknowledged"
        ? html("span", { class: "answered" }, icon("check"), say("Acknowledged"))
        : this.#page.feed.canAct && answerButton("banner", alert);
    const title = this.#titled(bed, headline(alert.kind));
    const element = row(priority, "alert", title, this.#told(bed, alertText(alert)), facts, answer);
    element.dataset.state = state;
    return element;
  }

  /** @param {Alert[]} alerts */
  #missedRow(alerts) {
    const { feed } = this.#page;
    const [{ bed }] = alerts;
    const { title, times } = missedWords(alerts, feed.now);
    const text = this.#told(bed, `${times}. ${say("Nobody answered.")}`);
    const answer = feed.canAct && answerButton("banner", ...alerts);
    const element = row("medium", "past", this.#titled(bed, title), text, answer);
    element.dataset.state = "closed";
    return element;
  }

  /** It has no Acknowledge, which on this page would be taken for this patient's. @param {Alert} alert */
  #elsewhereRow(alert) {
    const { bed, priority, kind } = alert;
    const link = html("a", { class: "button", href: address("/live", { bed }) }, say("Go there"));
    const text = `${headline(kind)}, ${say(`priority.${priority}`).toLowerCase()}`;
    const element = row(priority, "bell", say("Another bed: {bed}", { bed }), text, link);
    element.dataset.state = "elsewhere";
    return element;
  }
}

/** @param {string} tone @param {string} symbol @param {string} title @param {string} text @param {Child[]} extras */
function row(tone, symbol, title, text, ...extras) {
  const words = html("div", { class: "words" }, html("h2", {}, title), html("p", {}, text));
  return html("div", { class: "banner-row", "data-tone": tone }, icon(symbol), words, ...extras);
}
