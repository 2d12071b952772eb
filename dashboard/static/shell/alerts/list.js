/** The one list of every bed's open alerts, and the choice of which beds this screen sounds for. */

/** @import { Child } from "../../shared/dom.js" */
/** @import { Alert } from "../../shared/messages.js" */
/** @import { Page } from "../shell.js" */

import { address, BED } from "../../shared/api.js";
import { showPanel } from "../../shared/dialogs.js";
import { html, icon, refill, setText } from "../../shared/dom.js";
import { alertText, headline, marks, say } from "../../shared/words.js";
import { recall, remember } from "../memory.js";
import { answerButton } from "./answers.js";
import { age, byBed, missedWords } from "./wording.js";

const ALL_BEDS = "sounds for all beds";

/** Unless told otherwise, someone who came from the ward still hears it, and a bedside screen does not. */
export const soundsForAll = () => !BED || Boolean(recall(ALL_BEDS) ?? recall("came from the ward", "tab"));

export class AlertList {
  element = html("ol", {
    class: "alert-list",
    "data-empty": say("No open alerts."),
    tabindex: 0,
    "aria-label": say("Open alerts"),
  });
  #page;
  #place;

  /** @param {Page} page @param {string} place */
  constructor(page, place) {
    this.#page = page;
    this.#place = place;
    page.feed.onChange.push(() => this.element.offsetParent && this.update());
  }

  update() {
    const { feed, patients } = this.#page;
    const [open, missed] = [feed.openAlerts, feed.missedAlerts];
    const references = [...open, ...missed].map(({ bed }) => patients.reference(bed));
    this.element.dataset.empty =
      feed.link === "live" ? say("No open alerts.") : say("Not known: there is no connection.");
    refill(this.element, [open, missed, references, feed.canAct], () => [
      ...open.map((alert) => {
        const state =
          alert.state === "acknowledged" &&
          ` · ${say("acknowledged by {name}", { name: `${alert.acknowledged_by}` })}`;
        const detail = [age(alert), alert.ended_time ? ` · ${say("ended")}` : "", state];
        return this.#row([alert], `${marks(alert.priority)} ${headline(alert.kind)}`, detail);
      }),
      ...[...byBed(missed).values()].map((alerts) => {
        const { title, times } = missedWords(alerts, feed.now);
        return this.#row(alerts, title, [times]);
      }),
    ]);
  }

  /** @param {Alert[]} alerts @param {string} title @param {Child[]} detail */
  #row(alerts, title, detail) {
    const { feed, patients } = this.#page;
    const [{ bed, priority, state }] = alerts;
    const text = alertText(alerts[0]);
    const reference = html("span", { class: "reference" }, patients.reference(bed));
    return html(
      "li",
      { "data-tone": priority, "data-state": state },
      html(
        "div",
        { title: text },
        html(
          "p",
          {},
          bed ? html("a", { href: address("/live", { bed }) }, bed) : say("The monitor"),
          reference,
        ),
        html("strong", {}, title),
        html("p", { class: "note" }, ...detail, !bed && ` · ${text}`),
      ),
      feed.canAct && state !== "acknowledged" && answerButton(this.#place, ...alerts),
    );
  }
}

/** A button that counts the open alerts, and opens their list. @param {Page} page */
export function alertsButton(page) {
  const { feed } = page;
  const list = new AlertList(page, "list");
  /** @type {HTMLInputElement} */
  const choice = html("input", { type: "checkbox", change: () => remember(ALL_BEDS, choice.checked) });
  const click = () => {
    choice.checked = soundsForAll();
    list.update();
    const option =
      BED && html("label", { class: "choice" }, choice, say("Sound on this screen for all beds"));
    showPanel(say("Open alerts"), option, list.element);
  };
  const words = html("span");
  const button = html("button", { id: "open-alerts", click }, icon("bell"), words);
  feed.onChange.push(() => {
    const alerts = feed.openAlerts;
    const unanswered = alerts.find(({ state }) => state !== "acknowledged");
    setText(words, alerts.length ? `${say("Alerts")} ${alerts.length}` : say("Alerts"));
    if (unanswered) button.dataset.tone = unanswered.priority;
    else delete button.dataset.tone;
    // With one bed, the banner is the list, unless it is full.
    button.hidden = feed.beds.size < 2 && alerts.length < 2;
  });
  return button;
}
