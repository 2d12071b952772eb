/** The history page: chooses a span of one monitoring period, and shows what is stored about it. */

/** @import { Period } from "../shared/periods.js" */
/** @import { View } from "./drawings.js" */

import { address, attempt, BED, BED_PATH, get } from "../shared/api.js";
import { byId, fill, html, icon, setText } from "../shared/dom.js";
import { loadPeriods, patientName, periodTimes } from "../shared/periods.js";
import { dayAndTime, duration, minuteTime, percent, whole } from "../shared/words.js";
import { openPage } from "../shell/shell.js";
import { Charts } from "./charts.js";
import { chestDiagram } from "./chest.js";
import { listEvents, offerSounds, openEvent } from "./event-table.js";
import { acceptNotes, showTimeline } from "./timeline.js";
import {
  breathingRate,
  breathingSource,
  coughs,
  heartRate,
  pitch_hz,
  sitesOf,
  sum,
  usableShare,
  wheezeRate,
} from "./trend.js";

const RANGES = [
  { name: "Hour", span_s: 3600, step_s: 60 },
  { name: "12 h", span_s: 43_200, step_s: 300 },
  { name: "Day", span_s: 86_400, step_s: 600 },
  { name: "Week", span_s: 7 * 86_400, step_s: 3600 },
  { name: "Month", span_s: 30 * 86_400, step_s: 4 * 3600 },
];
const REFRESH_MS = 30_000;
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

const rangeButtons = RANGES.map((choice) =>
  html("button", { click: () => move(choice, back_s) }, choice.name),
);
const earlier = html(
  "button",
  { "aria-label": "Earlier", click: () => move(range, back_s + range.span_s) },
  icon("earlier"),
);
const later = html(
  "button",
  { "aria-label": "Later", click: () => move(range, back_s - range.span_s) },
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

const refresh = () => attempt("load the history", loadTrends);

async function loadTrends() {
  const { span_s, step_s } = range;
  const until = (Math.floor(((period?.end_time ?? feed.now) - back_s) / step_s) + 1) * step_s;
  const span = { since: until - span_s, until, period: period?.id };
  const listed = { ...span, limit: MAX_ENTRIES };
  const load = ++loads;
  const answers = await Promise.all([
    get(`${BED_PATH}/trends`, { ...span, step_s }),
    get("alerts", { ...listed, bed: BED }),
    get(`${BED_PATH}/notes`, listed),
    get(`${BED_PATH}/gaps`, listed),
    get(`${BED_PATH}/off`, span),
  ]);
  if (load !== loads) return;
  const [points, alerts, notes, gaps, off] = answers.map(({ items }) => items);
  view = { ...span, step_s, points, alerts, notes, off };
  charts.show(view);
  showSummary(view, Boolean(answers[1].next));
  showReadout(null);
  showTimeline([...alerts, ...notes, ...gaps], refresh);
  offerSounds(coughs(points) !== null);
  byId("sites").hidden = sitesOf(points).length < 2;
  fill(byId("chest"), ...chestDiagram(points));
  for (const [index, button] of rangeButtons.entries()) button.ariaPressed = String(RANGES[index] === range);
  earlier.disabled = span.since <= (period?.time ?? until);
  later.disabled = back_s === 0;
  setText(spanWords, `${dayAndTime(span.since)} to ${dayAndTime(until)}`);
  for (const name of ["report", "export"])
    byId(name).setAttribute("href", address(`/api/v1/${BED_PATH}/${name}`, span));
  for (const [name, nights] of Object.entries({ week: 7, month: 30 })) {
    const query = { nights, period: period?.id, until: back_s ? until : null };
    byId(name).setAttribute("href", address(`/api/v1/${BED_PATH}/report`, query));
  }
}

/** @param {string} name @param {number | null} value @param {string} unit */
const ifKnown = (name, value, unit) => (value === null ? [] : [[name, whole(value), unit]]);

/** @param {View} view @param {boolean} moreAlerts */
function showSummary({ points, alerts }, moreAlerts) {
  const figures = [
    ["Monitored", duration(sum(points, ({ monitored_s }) => monitored_s)), ""],
    ["Usable signal", percent(usableShare(points)), "%"],
    ["Wheeze rate", percent(wheezeRate(points)), "%"],
    ...ifKnown("Pitch", pitch_hz(points), "Hz"),
    ...ifKnown("Coughs", coughs(points), ""),
    ...ifKnown(`Breaths ${breathingSource(points)}`, breathingRate(points), "/min"),
    ...ifKnown("Heart rate", heartRate(points), "/min"),
    ["Alerts", `${alerts.length}${moreAlerts ? "+" : ""}`, ""],
  ];
  const cards = figures.map(([name, value, unit]) =>
    html(
      "div",
      { class: "panel" },
      html("dt", {}, name),
      html("dd", {}, value, html("span", { class: "unit" }, unit)),
    ),
  );
  fill(byId("summary"), ...cards);
}

/** @param {number | null} time */
function showReadout(time) {
  const points = view?.points.filter((point) => point.time === time) ?? [];
  const figures = [
    `wheeze ${percent(wheezeRate(points))}%`,
    `usable ${percent(usableShare(points))}%`,
    ...[
      ...ifKnown("pitch", pitch_hz(points), " Hz"),
      ...ifKnown("coughs", coughs(points), ""),
      ...ifKnown("breaths", breathingRate(points), "/min"),
      ...ifKnown("heart", heartRate(points), "/min"),
    ].map(([name, value, unit]) => `${name} ${value}${unit}`),
  ];
  const hint = `Each bar is ${duration(range.step_s)}. Choose one to list its events.`;
  setText(
    byId("readout"),
    time === null ? hint : `${dayAndTime(time)}: ${points.length ? figures.join(" · ") : "not monitored"}`,
  );
}

/** Lists the events of one step, or of the whole span. @param {number | null} time */
async function pickStep(time) {
  if (!view) return;
  const [since, until] = time === null ? [view.since, view.until] : [time, time + view.step_s];
  setText(
    byId("events-title"),
    time === null ? "Events" : `Events, ${dayAndTime(since)} to ${minuteTime(until)}`,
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
  setInterval(() => feed.link === "live" && !back_s && !period?.end_time && refresh(), REFRESH_MS);
  const linked = new URLSearchParams(location.search).get("event");
  if (linked) await openEvent(linked);
}

fill(byId("ranges"), ...rangeButtons);
fill(byId("pager"), earlier, later, spanWords);
byId("all-events").addEventListener("click", () => pickStep(null));
acceptNotes(refresh);
// The span is counted back from the monitor's clock, which its first heartbeat tells.
feed.whenLive(() => attempt("load the history", start));
