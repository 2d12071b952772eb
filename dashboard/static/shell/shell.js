/** What every page has: the top bar, the live connection and the alert banner. */

import { address, attempt, BED, request } from "../shared/api.js";
import { html, refill, setText } from "../shared/dom.js";
import { Feed } from "../shared/feed.js";
import { count, minuteTime } from "../shared/words.js";
import { Banner } from "./banner.js";
import { bedControls } from "./controls.js";

const FROZEN_MS = 6000;
const TABS = {
  "/live": "Live",
  "/history": "History",
  "/lungs": "Lungs",
  "/manoeuvre": "Manoeuvre",
  "/settings": "Settings",
};
// A gateway sends no breaths, so these would stay empty for its bed.
const LOCAL_TABS = ["/lungs", "/manoeuvre"];

/**
 * Puts the top bar and the banner above the page's `main`.
 * @param {string[]} types Messages that the page wants besides status, vitals and alerts.
 */
export function openPage(...types) {
  if (!BED && location.pathname in TABS) location.replace("/ward");
  const feed = new Feed({
    bed: BED || null,
    types: ["status", "vitals", "alert", ...types].join(),
    backlog: true,
    all_alerts: true,
  });
  document.body.prepend(topBar(feed), new Banner(feed).element);
  feed.onChange.push(() => {
    document.body.dataset.link = feed.link;
    document.body.dataset.role = feed.operator ? "operator" : "viewer";
  });
  keepScreenOn();
  showIfFrozen(feed);
  return feed;
}

/** @param {Feed} feed */
function topBar(feed) {
  const logo = html("img", { src: "/static/logo.svg", alt: "", width: 30, height: 30 });
  const home = html(
    "a",
    { href: "/ward", class: "home" },
    logo,
    html("span", {}, BED ? "Ward" : "wheezewatch"),
  );
  const badges = html("span", { class: "badges" });
  const clock = html("time", { class: "clock" });
  const signOut = html("button", { class: "quiet", hidden: true, click: endSession }, "Sign out");
  feed.onChange.push(() => {
    const elsewhere = BED ? feed.openAlerts.filter(({ bed }) => bed && bed !== BED) : [];
    const simulated = feed.beds.get(BED)?.status.simulated;
    const tone = elsewhere[0]?.priority;
    refill(badges, [simulated, tone, elsewhere.length], () => [
      simulated && html("span", { class: "badge simulated" }, "Simulated patient"),
      tone &&
        html(
          "a",
          { class: "badge", href: "/ward", "data-tone": tone },
          `${count(elsewhere.length, "alert")} elsewhere`,
        ),
    ]);
    setText(clock, minuteTime(feed.now));
    signOut.hidden = !feed.signedIn;
  });
  const tabs = Object.entries(TABS).map(([path, name]) =>
    html(
      "a",
      { href: address(path, { bed: BED }), "aria-current": path === location.pathname && "page" },
      name,
    ),
  );
  feed.onChange.push(() => {
    const remote = Boolean(feed.beds.get(BED)?.status.remote);
    for (const tab of tabs) tab.hidden = remote && LOCAL_TABS.includes(tab.pathname);
  });
  return html(
    "header",
    { class: "top" },
    html("div", { class: "place" }, home, html("h1", {}, BED || "Ward"), badges),
    BED && html("nav", { class: "tabs", "aria-label": "This bed" }, ...tabs),
    html("div", { class: "tools" }, ...(BED ? bedControls(feed) : []), signOut, clock),
  );
}

function endSession() {
  return attempt("sign out", async () => {
    await request("DELETE", "session");
    location.assign("/sign-in");
  });
}

/** A sleeping screen shows no alert. The lock is lost whenever the page is hidden, and may be refused. */
function keepScreenOn() {
  const lock = () => navigator.wakeLock?.request().catch(() => {});
  document.addEventListener("visibilitychange", lock);
  lock();
}

/** The browser runs this animation without our scripts. If they stop rewinding it, it covers the page.
 * @param {Feed} feed */
function showIfFrozen(feed) {
  const cover = html("div", { class: "frozen" });
  document.body.append(cover);
  const timer = cover.animate(
    { opacity: [0, 1] },
    { duration: FROZEN_MS, easing: "step-end", fill: "forwards" },
  );
  feed.onChange.push(() => {
    timer.currentTime = 0;
  });
}
