/** In the morning, last night in a few sentences, with the report that a doctor may ask for. */

/** @import { Feed } from "../shared/feed.js" */
/** @import { Lately } from "./lately.js" */

import { address, BED, BED_PATH, get } from "../shared/api.js";
import { byId, html, icon, refill } from "../shared/dom.js";
import { say } from "../shared/words.js";
import { recall, remember } from "../shell/memory.js";

/** @typedef {{date: string, comparison: string, text: string}} Night */

const MORNING_HOURS = { from: 5, until: 12 };
const REFRESH_MS = 60_000;
const READ = `read the night of ${BED}`;

/** @param {Feed} feed @param {Lately} lately */
export function greetTheMorning(feed, lately) {
  /** @type {{period: string, news: string, night: Night | null, dueAt: number} | undefined} */
  let known;
  feed.onChange.push(() => {
    const hour = new Date(feed.now * 1000).getHours();
    const status = feed.beds.get(BED)?.status;
    const morning = hour >= MORNING_HOURS.from && hour < MORNING_HOURS.until;
    const period = morning && !status?.empty && status?.period;
    // What is happening now comes first.
    const alerts = feed.openAlerts.filter(({ bed }) => bed === BED);
    const alerting = alerts.some(
      ({ category, state }) => category === "physiological" || state !== "acknowledged",
    );
    const news = JSON.stringify([alerts, lately.told?.episode]);
    if (period && known?.period !== period) known = { period, news, night: null, dueAt: 0 };
    if (alerting && known) Object.assign(known, { night: null, dueAt: 0 });
    const due = known && (known.news !== news || performance.now() >= known.dueAt);
    if (period && known && due && !alerting && feed.link === "live") {
      const asked = Object.assign(known, { news, dueAt: performance.now() + REFRESH_MS });
      get(`${BED_PATH}/last-night`).then(
        (night) => asked.news === news && Object.assign(asked, { night }),
        () => {},
      );
    }
    const night = period ? known?.night : null;
    byId("greeting").hidden = !night || alerting || recall(READ) === night.date;
    if (night) refill(byId("greeting"), night, () => greeting(night));
  });
}

/** @param {Night} night */
function greeting({ date, comparison, text }) {
  const href = address(`/api/v1/${BED_PATH}/report`, { nights: 7 });
  const close = { class: "quiet", "aria-label": say("Close"), click: () => remember(READ, date) };
  return [
    html("div", {}, html("h2", {}, say("Good morning")), html("strong", {}, comparison), html("p", {}, text)),
    html(
      "div",
      { class: "actions" },
      html("a", { class: "button", target: "_blank", href }, say("Week's report")),
      html("button", close, icon("cross")),
    ),
  ];
}
