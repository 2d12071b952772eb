/** Keeping the screen and the page awake, and saying so when that fails. */

/** @import { Feed } from "../shared/feed.js" */

import { html } from "../shared/dom.js";
import { say } from "../shared/words.js";

const FROZEN_MS = 6000;

/** A sleeping screen shows no alert. The lock is lost whenever the page is hidden. */
export class ScreenLock {
  /** @type {WakeLockSentinel | undefined} */
  #lock;

  constructor() {
    // WebKit grants it only during a gesture.
    for (const event of ["visibilitychange", "click", "keydown"])
      document.addEventListener(event, () => this.#request());
    this.#request();
  }

  get held() {
    return this.#lock?.released === false;
  }

  /** Why it is not held, and the remedy. */
  get advice() {
    const cause = isSecureContext
      ? say("The browser has not let this page keep the screen on.")
      : say("Browsers keep the screen on only for pages served over HTTPS.");
    return `${cause} ${say("A locked device makes no sound for this page, so turn its auto-lock off.")}`;
  }

  async #request() {
    if (!this.held) this.#lock = await navigator.wakeLock?.request().catch(() => this.#lock);
  }
}

/** The browser runs this animation without our scripts. If they stop rewinding it, it covers the page.
 * @param {Feed} feed */
export function showIfFrozen(feed) {
  const cover = html("div", {
    class: "frozen",
    "data-words": say("This page has frozen and cannot show alerts. Reload it."),
  });
  document.body.append(cover);
  const timer = cover.animate(
    { opacity: [0, 1] },
    { duration: FROZEN_MS, easing: "step-end", fill: "forwards" },
  );
  feed.onChange.push(() => {
    timer.currentTime = 0;
  });
}
