/** The ward page: a card for each bed, most urgent first. */

/** @import { Bed } from "../shared/feed.js" */
/** @import { Alert } from "../shared/messages.js" */

import { address } from "../shared/api.js";
import { byId, html, icon, refill, setText } from "../shared/dom.js";
import { urgency } from "../shared/feed.js";
import { figuresOf } from "../shared/figures.js";
import { count, countdown, headline } from "../shared/words.js";
import { acknowledgeButton, priorityWords } from "../shell/banner.js";
import { conditionOf } from "../shell/condition.js";
import { openPage } from "../shell/shell.js";

const QUIET_RANKS = { unknown: 2, standby: 1, calm: 0 };
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

const feed = openPage();
/** @type {HTMLInputElement} */
const search = byId("search");

class Card {
  rank = 0;
  #head = html("header");
  #state = html("div", { class: "state" });
  #figures = html("dl");
  element = html("li", { class: "panel card" }, this.#head, this.#state, this.#figures);

  /** @param {string} name */
  constructor(name) {
    this.name = name;
  }

  /** @param {Bed} bed @param {Alert[]} alerts Most urgent first. */
  update(bed, alerts) {
    const condition = conditionOf(feed, bed);
    const alert = alerts.at(0);
    const { simulated, audio_paused_until } = bed.status;
    const paused_s = Math.ceil(feed.left_s(audio_paused_until));
    const answerable = feed.operator && feed.link === "live";
    this.rank = alert ? urgency(alert) : QUIET_RANKS[condition.tone];
    const tone = alert?.priority ?? condition.tone;
    if (this.element.dataset.tone !== tone) this.element.dataset.tone = tone;
    refill(this.#head, [simulated, paused_s], () => [
      html("h2", {}, html("a", { href: address("/live", { bed: this.name }) }, this.name)),
      simulated && html("span", { class: "badge simulated" }, "Simulated"),
      paused_s > 0 &&
        html("span", { class: "badge" }, icon("bell-off"), `Audio paused ${countdown(paused_s)}`),
    ]);
    refill(this.#state, [alerts, condition, answerable], () => {
      const answered = alert?.state === "acknowledged" && "acknowledged";
      const others = alerts.length > 1 && `${alerts.length - 1} more`;
      const text = alert
        ? [priorityWords(alert), answered, others].filter(Boolean).join(" · ")
        : condition.text;
      const title = html("strong", {}, alert ? headline(alert.kind) : condition.title);
      return [
        html("p", { "data-unanswered": Boolean(alert && !answered) }, title, text),
        answerable && alert && !answered && acknowledgeButton(alert),
      ];
    });
    const { wheeze, breathing, signal } = figuresOf(bed);
    const figures = Object.entries({ Wheeze: wheeze, Breathing: breathing, Signal: signal });
    refill(this.#figures, [wheeze.value, breathing.value, signal.value], () =>
      figures.map(([name, { value, unit }]) =>
        html("div", {}, html("dt", {}, name), html("dd", {}, value, html("span", { class: "unit" }, unit))),
      ),
    );
  }
}

/** @type {Map<string, Card>} */
const cards = new Map();

function showBeds() {
  /** @type {Map<string, Alert[]>} */
  const alerts = new Map();
  for (const alert of feed.openAlerts) alerts.set(alert.bed, [...(alerts.get(alert.bed) ?? []), alert]);
  for (const [name, card] of cards) {
    if (!feed.beds.has(name) && cards.delete(name)) card.element.remove();
  }
  const wanted = search.value.trim().toLowerCase();
  for (const [name, bed] of feed.beds) {
    const card = cards.get(name) ?? new Card(name);
    cards.set(name, card);
    card.update(bed, alerts.get(name) ?? []);
    card.element.hidden = !name.toLowerCase().includes(wanted);
  }
  // Only cards that are out of place move, so that the others keep their focus.
  const list = byId("beds");
  let next = list.firstElementChild;
  for (const { element } of [...cards.values()].sort((a, b) => b.rank - a.rank || byName(a.name, b.name))) {
    if (element === next) next = next.nextElementSibling;
    else list.insertBefore(element, next);
  }
  const alerting = [...cards.keys()].filter((name) => alerts.has(name)).length;
  setText(byId("census"), `${count(cards.size, "bed")}, ${alerting || "none"} with an alert`);
}

feed.onChange.push(showBeds);
search.addEventListener("input", showBeds);
