/**
 * Buttons that answer an alert. One that has just appeared or moved takes no tap, since the finger was
 * meant for what was there before: so a double tap, or an alert that arrives mid-tap, silences nobody else.
 */

/** @import { Feed } from "../../shared/feed.js" */
/** @import { Alert } from "../../shared/messages.js" */

import { attempt, request } from "../../shared/api.js";
import { html, icon } from "../../shared/dom.js";
import { say } from "../../shared/words.js";

const SETTLE_MS = 1000;

/** @type {Map<string, {onScreen: string, inPage: string, since: number}>} Where each button was last seen. */
let places = new Map();
let answeredAt = -Infinity;

function survey() {
  const now = performance.now();
  /** @type {NodeListOf<HTMLButtonElement>} */
  const buttons = document.querySelectorAll("button[data-answers]");
  const dialog = [...document.querySelectorAll("dialog[open]")].at(-1);
  // One that a dialog covers appears anew when that closes.
  const reachable = [...buttons].filter(
    (button) => button.offsetParent && (dialog?.contains(button) ?? true),
  );
  const before = places;
  // A list that shrinks may scroll by itself.
  const changed =
    reachable.length !== before.size || reachable.some(({ dataset }) => !before.has(String(dataset.answers)));
  places = new Map();
  for (const button of reachable) {
    const key = String(button.dataset.answers);
    const { x, y } = button.getBoundingClientRect();
    const [onScreen, inPage] = [`${x} ${y}`, placeInPage(button)];
    const last = before.get(key);
    // The user's own scrolling moves it on the screen, but not in the page.
    const still = last?.onScreen === onScreen || (last?.inPage === inPage && !changed);
    const since = last && still ? last.since : now;
    places.set(key, { onScreen, inPage, since });
  }
  for (const button of buttons) {
    const since = places.get(String(button.dataset.answers))?.since ?? now;
    button.ariaDisabled = String(now - Math.max(since, answeredAt) < SETTLE_MS);
  }
}

/** @param {HTMLElement} element */
function placeInPage(element) {
  let [x, y] = [0, 0];
  for (let at = /** @type {Element | null} */ (element); at instanceof HTMLElement; at = at.offsetParent) {
    x += at.offsetLeft;
    y += at.offsetTop;
  }
  return `${x} ${y}`;
}

/** @param {Feed} feed */
export function steadyAnswers(feed) {
  // After every listener has redrawn.
  feed.onChange.push(() => queueMicrotask(survey));
  document.addEventListener("close", survey, { capture: true });
}

/** @param {string} key Differs for each place and meaning. @param {string} name @param {() => unknown} act */
export function steadyButton(key, name, act) {
  const click = () => {
    survey();
    if (button.ariaDisabled === "true") return;
    answeredAt = performance.now();
    act();
  };
  const button = html(
    "button",
    { class: "answer", "data-answers": key, "aria-disabled": "true", "aria-label": name, click },
    icon("check"),
    html("span", {}, name),
  );
  return button;
}

/** Acknowledges an open alert, or marks one bed's missed ones as seen.
 * @param {string} place @param {Alert[]} alerts */
export function answerButton(place, ...alerts) {
  const key = [place, ...alerts.flatMap(({ id, priority, missed }) => [id, priority, missed])].join();
  return steadyButton(key, alerts[0].missed ? say("Seen") : say("Acknowledge"), () =>
    attempt("acknowledge", () => acknowledge(alerts)),
  );
}

/** @param {Alert[]} alerts */
export async function acknowledge(alerts) {
  for (const { id } of alerts) await request("POST", `alerts/${encodeURIComponent(id)}/acknowledge`);
}
