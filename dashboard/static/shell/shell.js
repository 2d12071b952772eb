/** What every page has: the top bar, the live connection, the alert banner, and who would be told. */

import { address, BED } from "../shared/api.js";
import { html, icon, refill, setText } from "../shared/dom.js";
import { Feed } from "../shared/feed.js";
import { Patients } from "../shared/patients.js";
import { label, minuteTime, say } from "../shared/words.js";
import { accountButton } from "./account.js";
import { steadyAnswers } from "./alerts/answers.js";
import { Banner } from "./alerts/banner.js";
import { alertsButton } from "./alerts/list.js";
import { Reach } from "./alerts/reach.js";
import { AlarmSound } from "./alerts/sound.js";
import { countAges } from "./alerts/wording.js";
import { bedControls } from "./controls.js";
import { ScreenLock, showIfFrozen } from "./screen.js";

/** @typedef {{feed: Feed, patients: Patients, sound: AlarmSound, screen: ScreenLock}} Page */

const TABS = {
  "/live": say("Live"),
  "/history": say("History"),
  "/lungs": say("Lungs"),
  "/manoeuvre": say("Manoeuvre"),
  "/settings": say("Settings"),
};
// These set sound against airflow breath by breath, and a gateway sends no breaths.
const FLOW_TABS = ["/lungs", "/manoeuvre"];

/**
 * Puts the top bar and the banner above the page's `main`.
 * @param {string[]} types Messages that the page wants besides status, vitals and alerts.
 * @returns {Page}
 */
export function openPage(...types) {
  if (!BED && location.pathname in TABS) location.replace("/ward");
  const feed = new Feed({
    bed: BED || null,
    types: ["status", "vitals", "alert", ...types].join(),
    backlog: true,
    ward: true,
  });
  const page = {
    feed,
    patients: new Patients(feed),
    sound: new AlarmSound(Boolean(BED)),
    screen: new ScreenLock(),
  };
  document.body.prepend(
    topBar(page),
    html("section", { class: "announcements", "aria-label": say("Alerts") }, new Banner(page).element),
    statusLine(page),
  );
  feed.onChange.push(() => {
    document.body.dataset.link = feed.signedOut ? "signed-out" : feed.link;
    document.body.dataset.role = feed.operator ? "operator" : "viewer";
  });
  steadyAnswers(feed);
  countAges(feed);
  showIfFrozen(feed);
  return page;
}

/** @param {Page} page */
function topBar(page) {
  const { feed, patients } = page;
  const logo = html("img", { src: "/static/logo.svg", alt: "", width: 30, height: 30 });
  const home = html("a", { href: "/ward", class: "home", "aria-label": say("Ward") }, logo);
  const badges = html("span", { class: "badges" });
  const clock = html("time", { class: "clock" });
  feed.onChange.push(() => {
    const { simulated, replayed, age, empty } = feed.beds.get(BED)?.status ?? {};
    const who = [patients.reference(BED), age && !empty && label(age)].filter(Boolean);
    refill(badges, [simulated, replayed, who], () => [
      ...who.map((words) => html("span", { class: "reference" }, words)),
      simulated &&
        html(
          "span",
          { class: "badge simulated" },
          replayed ? say("Replayed recording") : say("Simulated patient"),
        ),
    ]);
    setText(clock, minuteTime(feed.now));
  });
  const title = BED || label(location.pathname.slice(1));
  return html(
    "header",
    { class: "top" },
    html("div", { class: "place" }, home, html("h1", {}, title), badges),
    BED && tabs(feed),
    html("div", { class: "tools", id: "tools" }, ...(BED ? bedControls(page) : [])),
    alertsButton(page),
    BED && moreButton(),
    clock,
  );
}

/** On a phone, what is seldom needed waits behind it. */
function moreButton() {
  const click = () => {
    button.ariaExpanded = String(button.ariaExpanded !== "true");
  };
  const attributes = {
    id: "more",
    class: "quiet",
    "aria-label": say("More"),
    "aria-expanded": "false",
    click,
  };
  const button = html("button", attributes, icon("more"));
  return button;
}

/** @param {Feed} feed */
function tabs(feed) {
  const links = Object.entries(TABS).map(([path, name]) =>
    html(
      "a",
      { href: address(path, { bed: BED }), "aria-current": path === location.pathname && "page" },
      name,
    ),
  );
  const hideEmpty = () => {
    const bed = feed.beds.get(BED);
    const useful = bed?.has("flow") && bed.has("sound") && !bed.status.remote;
    for (const link of links) link.hidden = FLOW_TABS.includes(link.pathname) && !useful && !link.ariaCurrent;
  };
  feed.onChange.push(hideEmpty);
  hideEmpty();
  return html("nav", { class: "tabs", "aria-label": say("This bed") }, ...links);
}

/** @param {Page} page */
function statusLine(page) {
  const { feed, sound, screen } = page;
  const reach = new Reach(page).button;
  const blocked = html(
    "button",
    { id: "sound-blocked", hidden: true },
    icon("bell-off"),
    html(
      "span",
      {},
      html("strong", {}, say("Alert sound is off.")),
      ` ${say("Tap anywhere to turn it on.")}`,
    ),
  );
  const mayLock = html(
    "button",
    { id: "may-lock", class: "quiet", hidden: true, click: () => reach.click() },
    icon("screen"),
    say("Screen may lock"),
  );
  const overheard = html(
    "span",
    { id: "overheard", class: "badge", hidden: true },
    icon("headphones"),
    say("Someone is listening"),
  );
  feed.onChange.push(() => {
    blocked.hidden = !sound.blocked;
    mayLock.hidden = screen.held || sound.blocked;
    overheard.hidden = !feed.beds.get(BED)?.status.listeners;
  });
  const parts = [blocked, reach, mayLock, overheard, accountButton(feed)];
  return html("section", { class: "status-line", "aria-label": say("This screen") }, ...parts);
}
