/** One bed on the ward page: who is in it, how it stands, its figures, and its last four hours. */

/** @import { Child } from "../shared/dom.js" */
/** @import { Bed } from "../shared/feed.js" */
/** @import { Alert } from "../shared/messages.js" */
/** @import { Condition } from "../shell/condition.js" */
/** @import { Page } from "../shell/shell.js" */

import { address } from "../shared/api.js";
import { ask } from "../shared/dialogs.js";
import { html, icon, refill, svg } from "../shared/dom.js";
import { figuresOf } from "../shared/figures.js";
import { countdown, headline, label, marks, percent, say } from "../shared/words.js";
import { answerButton } from "../shell/alerts/answers.js";
import { age, missedWords } from "../shell/alerts/wording.js";
import { admit, discharge, switchBed } from "../shell/bed-steps.js";
import { conditionOf } from "../shell/condition.js";

// Every card has the same scale, so that beds can be compared. The root keeps a little wheeze visible.
const FULL_WHEEZE_RATE = 0.4;
const SHORT_HEADLINE = 12;

export class Card {
  #head = html("header");
  #state = html("div", { class: "state" });
  #figures = html("dl");
  #trend = html("div", { class: "trend" });
  element = html("li", { class: "card" }, this.#head, this.#state, this.#figures, this.#trend);
  #page;

  /** @param {Page} page @param {string} name */
  constructor(page, name) {
    this.#page = page;
    this.name = name;
  }

  /** @param {Bed} bed @param {Alert[]} alerts Most urgent first. @param {Alert[]} missed */
  update(bed, alerts, missed) {
    const { feed, patients } = this.#page;
    const condition = conditionOf(feed, bed);
    const tone = alerts[0]?.priority ?? condition.tone;
    if (this.element.dataset.tone !== tone) this.element.dataset.tone = tone;
    this.#showHead(bed);
    refill(this.#state, [alerts, missed, condition, feed.canAct], () =>
      alerts.length ? this.#alerting(alerts, missed) : this.#quiet(condition, missed),
    );
    const { wheeze, breathing, heart, coughs } = figuresOf(bed);
    const figures = [
      { name: "Wheeze", ...wheeze },
      { name: "Breaths", ...breathing, unit: "" },
      ...(bed.gives.coughs ? [{ name: "Coughs", ...coughs }] : []),
      ...(bed.gives.heart ? [{ name: "Heart", ...heart, unit: "" }] : []),
    ];
    refill(this.#figures, figures, () =>
      figures.map(({ name, value, unit, note }) =>
        html(
          "div",
          {
            class: name.toLowerCase(),
            title: note,
            "data-wheezing": name === "Wheeze" && Boolean(bed.wheezeRate),
          },
          html("dt", {}, name, name === "Breaths" && note === say("from sound") && icon("listening")),
          html("dd", {}, value, html("span", { class: "unit" }, unit)),
        ),
      ),
    );
    const rates = patients.overview(this.name)?.wheeze_rates;
    refill(this.#trend, rates ?? null, () => [rates && trend(rates)]);
  }

  /** @param {Bed} bed */
  #showHead(bed) {
    const { feed, patients } = this.#page;
    const { simulated, audio_paused_until, listeners, empty, age: group } = bed.status;
    const paused_s = Math.ceil(feed.left_s(audio_paused_until));
    const who = empty
      ? ""
      : [patients.reference(this.name), group && label(group)].filter(Boolean).join(" · ");
    const menu = {
      class: "quiet menu",
      "aria-label": `Steps for ${this.name}`,
      click: () => this.#offerSteps(),
    };
    const unreal = simulated && (bed.status.replayed ? "Replay " : "Simulated ");
    refill(this.#head, [who, unreal, paused_s, listeners, empty, feed.canAct], () => [
      html("h2", {}, html("a", { href: address("/live", { bed: this.name }), title: this.name }, this.name)),
      listeners > 0 &&
        html(
          "span",
          { class: "badge", role: "img", "aria-label": "Someone is listening" },
          icon("headphones"),
        ),
      paused_s > 0 &&
        html("span", { class: "badge", title: "Audio paused" }, icon("bell-off"), countdown(paused_s)),
      feed.canAct && !empty && html("button", menu, icon("more")),
      html("p", { class: "reference" }, unreal && !empty && html("b", {}, unreal), who),
    ]);
  }

  /** What waits for an answer leads, and the patient's own alerts are never hidden behind the equipment's.
   * @param {Alert[]} alerts @param {Alert[]} missed @returns {Child[]} */
  #alerting(alerts, missed) {
    const { feed } = this.#page;
    const unanswered = alerts.find(({ state }) => state !== "acknowledged");
    const lead = unanswered ?? alerts[0];
    const [next, ...rest] = alerts
      .filter((alert) => alert !== lead)
      .sort((a, b) => a.category.localeCompare(b.category));
    const waiting = unanswered ? [unanswered] : missed;
    const more = rest.length > 0 && ` +${rest.length}`;
    return [
      html(
        "p",
        { "data-tone": lead.priority, "data-unanswered": Boolean(unanswered) },
        html("strong", { "data-long": headline(lead.kind).length > SHORT_HEADLINE }, headline(lead.kind)),
        html(
          "span",
          {},
          `${marks(lead.priority)} `,
          age(lead),
          ` · ${unanswered ? lead.priority : "acknowledged"}`,
        ),
        next && html("span", {}, `${marks(next.priority)} ${headline(next.kind)} `, age(next), more),
        !unanswered && missed.length > 0 && missedLine(missed, feed.now),
        feed.canAct && waiting.length > 0 && answerButton("card", ...waiting),
      ),
    ];
  }

  /** @param {Condition} condition @param {Alert[]} missed @returns {Child[]} */
  #quiet({ tone, title, text }, missed) {
    const { feed } = this.#page;
    const past = missed.length > 0;
    const step = past
      ? answerButton("card", ...missed)
      : tone === "empty" && html("button", { click: () => admit(this.#page, this.name) }, "Admit");
    const detail = past ? missedLine(missed, feed.now) : html("span", { class: "condition" }, text);
    return [html("p", {}, html("strong", {}, title), detail, feed.canAct && step)];
  }

  async #offerSteps() {
    const page = this.#page;
    const status = page.feed.beds.get(this.name)?.status;
    const off = Boolean(status?.off_since);
    /** @type {Record<string, () => unknown>} */
    const steps = {
      Discharge: () => discharge(page, this.name),
      "New patient": () => admit(page, this.name),
      ...(status?.remote ? {} : { [`Switch ${off ? "on" : "off"}`]: () => switchBed(page, this.name, off) }),
    };
    const choices = Object.keys(steps).map((value) => html("button", { value }, value));
    steps[await ask(page.patients.named(this.name), "What should happen to this bed?", ...choices)]?.();
  }
}

/** @param {Alert[]} missed @param {number} now */
function missedLine(missed, now) {
  const { title, times } = missedWords(missed, now);
  return html("span", { class: "missed", title: times }, title);
}

/** A bar for each ten minutes, on a line that is solid only where the chest was heard.
 * @param {(number | null)[]} rates */
function trend(rates) {
  const heard = rates.filter((rate) => rate !== null);
  const words = heard.length ? `at most ${percent(Math.max(...heard))}%` : "not heard";
  const bars = rates.map((rate, x) => {
    if (rate === null) return svg("rect", { class: "unheard", x: x + 0.4, width: 0.2, y: 18, height: 2 });
    const height = 2 + 18 * Math.sqrt(Math.min(1, rate / FULL_WHEEZE_RATE));
    const shape = rate ? { class: "wheeze", x: x + 0.08, width: 0.84 } : { class: "clear", x, width: 1.02 };
    return svg("rect", { ...shape, y: 20 - height, height });
  });
  const name = `Wheeze rate in the last four hours: ${words}`;
  const frame = { viewBox: `0 0 ${rates.length} 20`, preserveAspectRatio: "none" };
  return svg("svg", { ...frame, role: "img", "aria-label": name }, ...bars);
}
