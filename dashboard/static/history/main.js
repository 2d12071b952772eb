/** The history page: chooses a span of one monitoring period, and shows what is stored about it. */

/** @import { Period } from "../shared/periods.js" */
/** @import { View } from "./drawings.js" */

import { address, attempt, BED, BED_PATH, get } from "../shared/api.js";
import { byId, fill, html, icon, setText } from "../shared/dom.js";
import { loadPeriods, patientName, periodTimes } from "../shared/periods.js";
import { dayAndTime, duration, minuteTime, say } from "../shared/words.js";
import { openPage } from "../shell/shell.js";
import { Charts } from "./charts.js";
import { chestDiagram } from "./chest.js";
import { showEpisodes } from "./episodes.js";
import { isFirstPage, listEvents, offerSounds, openEvent } from "./event-table.js";
import { acceptNotes, showTimeline } from "./timeline.js";

const RANGES = [
  { name: say("Hour"), span_s: 3600, step_s: 60 },
  { name: duration(43_200), span_s: 43_200, step_s: 300 },
  { name: say("Day"), span_s: 86_400, step_s: 600 },
  { name: say("Week"), span_s: 7 * 86_400, step_s: 3600 },
  { name: say("Month"), span_s: 30 * 86_400, step_s: 4 * 3600 },
];
const REFRESH_MS = 10_000;
const MAX_ENTRIES = 1000;

const { feed } = openPage();
const charts = new Charts(byId("charts"), showReadout, pickStep);
/** @type {HTMLSelectElement} */
const periodChoice = byId("period");

/** @type {Period | undefined} */
let period;
let range = RANGES[0];
/** How far before the period's end, or before now, the span ends. */
let back_s = 0;
/** @type {View | undefined} */
let view;
let loads = 0;
/** @type {number | null} The step whose events are listed, if not all. */
let picked = null;

const rangeButtons = RANGES.map((choice) =>
  html("button", { click: () => move(choice, back_s) }, choice.name),
);
const earlier = html(
  "button",
  { "aria-label": say("Earlier"), click: () => move(range, back_s + range.span_s) },
  icon("earlier"),
);
const later = html(
  "button",
  { "aria-label": say("Later"), click: () => move(range, back_s - range.span_s) },
  icon("later"),
);
const spanWords = html("span");

/** @param {typeof range} toRange @param {number} toBack_s */
function move(toRange, toBack_s) {
  range = toRange;
  back_s = Math.max(0, toBack_s);
  return attempt("load the history", async () => {
    await loadTrends();
    await pickStep(null);
  });
}

/** The list of events follows too, unless someone is reading further back in it. */
const refresh = () =>
  attempt("load the history", async () => {
    await loadTrends();
    if (picked === null && isFirstPage()) await pickStep(null);
  });

async function loadTrends() {
  const { span_s, step_s } = range;
  const until = (Math.floor(((period?.end_time ?? feed.now) - back_s) / step_s) + 1) * step_s;
  const span = { since: until - span_s, until, period: period?.id };
  const listed = { ...span, limit: MAX_ENTRIES };
  const load = ++loads;
  const [account, { items: alerts }, { items: gaps }] = await Promise.all([
    get(`${BED_PATH}/account`, { ...span, step_s }),
    get("alerts", { ...listed, bed: BED }),
    get(`${BED_PATH}/gaps`, listed),
  ]);
  if (load !== loads) return;
  const shown = /** @type {View} */ ({ ...account, ...span, step_s, alerts });
  view = shown;
  charts.show(shown);
  showSummary(account.headline);
  showReadout(null);
  showEpisodes(account.episodes, refresh);
  showTimeline([...alerts, ...shown.notes, ...gaps], refresh);
  offerSounds(shown.points.some(({ sounds_s }) => sounds_s > 0));
  byId("sites").hidden = Object.keys(shown.sites).length < 2;
  fill(byId("chest"), ...chestDiagram(shown.sites));
  for (const [index, button] of rangeButtons.entries()) button.ariaPressed = String(RANGES[index] === range);
  earlier.disabled = span.since <= (period?.time ?? until);
  later.disabled = back_s === 0;
  setText(spanWords, say("{since} to {until}", { since: dayAndTime(span.since), until: dayAndTime(until) }));
  for (const name of ["report", "export"])
    byId(name).setAttribute("href", address(`/api/v1/${BED_PATH}/${name}`, span));
  for (const [name, nights] of Object.entries({ week: 7, month: 30 })) {
    const query = { nights, period: period?.id, until: back_s ? until : null };
    byId(name).setAttribute("href", address(`/api/v1/${BED_PATH}/report`, query));
  }
}

/** @param {Record<string, string>} figures */
function showSummary(figures) {
  const cards = Object.entries(figures).map(([name, words]) =>
    html("div", { class: "panel" }, html("dt", {}, name), html("dd", {}, words)),
  );
  fill(byId("summary"), ...cards);
}

/** @param {number | null} time */
function showReadout(time) {
  const words = view?.points.find((point) => point.time === time)?.words ?? say("Not monitored");
  const hint = say("Each bar is {time}. Choose one to list its events.", { time: duration(range.step_s) });
  setText(byId("readout"), time === null ? hint : `${dayAndTime(time)}: ${words}`);
}

/** Lists the events of one step, or of the whole span. @param {number | null} time */
async function pickStep(time) {
  if (!view) return;
  picked = time;
  const [since, until] = time === null ? [view.since, view.until] : [time, time + view.step_s];
  setText(
    byId("events-title"),
    time === null ? say("Events") : `${say("Events")}, ${dayAndTime(since)}–${minuteTime(until)}`,
  );
  byId("all-events").hidden = time === null;
  await attempt("load events", () => listEvents({ since, until, period: period?.id }));
  if (time !== null) byId("events-title").scrollIntoView({ block: "center", behavior: "smooth" });
}

async function start() {
  const periods = await loadPeriods();
  const choose = () => {
    period = periods[periodChoice.selectedIndex];
    // A new note always belongs to the present patient.
    byId("add-note").hidden = Boolean(period?.end_time);
    // The top bar names the present patient too.
    document.querySelector(".top .badges")?.toggleAttribute("hidden", Boolean(period?.end_time));
    const length_s = period ? (period.end_time ?? feed.now) - period.time : 0;
    return move(RANGES[length_s > RANGES[0].span_s ? 1 : 0], 0);
  };
  fill(
    periodChoice,
    ...periods.map((each) => html("option", {}, `${patientName(each)}, ${periodTimes(each)}`)),
  );
  periodChoice.addEventListener("change", choose);
  await choose();
  feed.onMessage.push((message) => {
    const unlisted =
      message.type === "status" &&
      !message.discharged &&
      message.period &&
      !periods.some(({ id }) => id === message.period);
    // Another screen has started a new patient.
    if (unlisted) location.replace(address("/history", { bed: BED }));
  });
  const follow = () => feed.link === "live" && !back_s && !period?.end_time && refresh();
  feed.onMessage.push((message) => message.type === "alert" && message.bed === BED && follow());
  setInterval(follow, REFRESH_MS);
  const linked = new URLSearchParams(location.search).get("event");
  if (linked) await openEvent(linked);
}

fill(byId("ranges"), ...rangeButtons);
fill(byId("pager"), earlier, later, spanWords);
byId("all-events").addEventListener("click", () => pickStep(null));
acceptNotes(refresh);
// The span is counted back from the monitor's clock, which its first heartbeat tells.
feed.whenLive(() => attempt("load the history", start));
