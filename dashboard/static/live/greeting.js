/** In the morning, last night in a few sentences, with the reports that a doctor may ask for. */

/** @import { Feed } from "../shared/feed.js" */

import { address, BED, BED_PATH, get } from "../shared/api.js";
import { byId, html, icon, refill } from "../shared/dom.js";
import { recall, remember } from "../shell/memory.js";

/** @typedef {{date: string, since: number, until: number, text: string}} Night */

const MORNING_HOURS = { from: 5, until: 12 };
const REFRESH_MS = 300_000;
const READ = `read the night of ${BED}`;

/** @param {Feed} feed */
export function greetTheMorning(feed) {
  /** @type {{period: string, night: Night | null, dueAt: number} | undefined} */
  let known;
  feed.onChange.push(() => {
    const hour = new Date(feed.now * 1000).getHours();
    const status = feed.beds.get(BED)?.status;
    const morning = hour >= MORNING_HOURS.from && hour < MORNING_HOURS.until;
    const period = morning && !status?.empty && status?.period;
    if (period && known?.period !== period) known = { period, night: null, dueAt: 0 };
    if (period && known && feed.link === "live" && performance.now() >= known.dueAt) {
      const asked = Object.assign(known, { dueAt: performance.now() + REFRESH_MS });
      get(`${BED_PATH}/last-night`).then(
        (night) => Object.assign(asked, { night }),
        () => {},
      );
    }
    const night = period ? known?.night : null;
    // What is happening now comes first.
    const alerting = feed.openAlerts.some(({ bed, state }) => bed === BED && state !== "acknowledged");
    byId("greeting").hidden = !night || alerting || recall(READ) === night.date;
    if (night) refill(byId("greeting"), night, () => greeting(night));
  });
}

/** @param {Night} night */
function greeting({ date, since, until, text }) {
  const reports = { "Last night": { since, until }, Week: { nights: 7 }, Month: { nights: 30 } };
  const links = Object.entries(reports).map(([name, query]) =>
    html(
      "a",
      { class: "button", target: "_blank", href: address(`/api/v1/${BED_PATH}/report`, query) },
      name,
    ),
  );
  const close = { class: "quiet", "aria-label": "Close the summary", click: () => remember(READ, date) };
  return [
    html("div", {}, html("h2", {}, "Good morning"), html("p", {}, text)),
    html(
      "div",
      { class: "actions", role: "group", "aria-label": "Reports" },
      ...links,
      html("button", close, icon("cross")),
    ),
  ];
}
