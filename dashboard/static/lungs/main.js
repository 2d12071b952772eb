/** The lungs page: each site's curve as the breaths come, and left against right. */

/** @import { Curves } from "../plots/curves.js" */
/** @import { Limits } from "./sides.js" */

import { CurveCards } from "../plots/curves.js";
import { attempt, BED, BED_PATH, get, notify, request } from "../shared/api.js";
import { byId, fill, html, refill } from "../shared/dom.js";
import { openPage } from "../shell/shell.js";
import { calibrate } from "./calibration.js";
import { pairCard } from "./sides.js";
import { Trend } from "./trend.js";

const RANGES = [
  { name: "2 min", span_s: 120 },
  { name: "10 min", span_s: 600 },
  { name: "Hour", span_s: 3600 },
];
const TREND_RANGES = [
  { name: "Hour", span_s: 3600, step_s: 60 },
  { name: "12 h", span_s: 43_200, step_s: 300 },
  { name: "Day", span_s: 86_400, step_s: 600 },
  { name: "Week", span_s: 7 * 86_400, step_s: 3600 },
];
// Old breaths must leave the page even when no new one comes.
const SOONEST_S = 2;
const LATEST_S = 15;

const { feed } = openPage("intensity");
const cards = new CurveCards(byId("curves"));
const trend = new Trend(byId("trend"));
/** @type {HTMLInputElement} */
const alertOn = byId("alert-on");
/** @type {HTMLInputElement} */
const cutOff = byId("cut-off");

/** @type {Limits | undefined} */
let limits;
/** @type {Curves["pairs"]} */
let pairs = {};
/** @type {string | null | undefined} */
let period;
let hasNews = false;
const loaded = { curves: 0, trend: 0 };

/**
 * @template {{name: string}} Choice
 * @param {string} id @param {Choice[]} choices @param {() => void} onChoose
 */
function segments(id, choices, onChoose) {
  let chosen = choices[0];
  const mark = () => {
    for (const [index, button] of buttons.entries()) button.ariaPressed = String(choices[index] === chosen);
  };
  const buttons = choices.map((choice) => {
    const click = () => {
      chosen = choice;
      mark();
      onChoose();
    };
    return html("button", { click }, choice.name);
  });
  fill(byId(id), ...buttons);
  mark();
  return () => chosen;
}

function loadCurves() {
  const chosen = range();
  loaded.curves = feed.now;
  hasNews = false;
  return attempt("load the curves", async () => {
    /** @type {Curves} */
    const curves = await get(`${BED_PATH}/curves`, {
      since: feed.now - chosen.span_s,
      until: feed.now,
      period,
    });
    if (chosen !== range()) return;
    const hasFlow = feed.beds.get(BED)?.status.streams.some(({ kind }) => kind === "flow");
    byId("curves").dataset.empty = hasFlow
      ? "No breath was measured in this time."
      : "Intensity is measured against airflow, and this bed has no flow sensor.";
    cards.show(curves.sites);
    pairs = curves.pairs;
    showPairs();
  });
}

function loadTrend() {
  const chosen = trendRange();
  const { span_s, step_s } = chosen;
  const until = (Math.floor(feed.now / step_s) + 1) * step_s;
  const view = { since: until - span_s, until, step_s };
  loaded.trend = feed.now;
  return attempt("load the trend", async () => {
    const { items } = await get(`${BED_PATH}/balance`, { ...view, period });
    if (chosen !== trendRange() || !limits) return;
    byId("trend-panel").hidden &&= !items.length && !Object.keys(pairs).length;
    trend.show(view, items, limits.asymmetry_db);
  });
}

function showPairs() {
  const known = limits;
  if (!known) return;
  const local = !feed.beds.get(BED)?.status.remote;
  byId("alerting").hidden = !local || !(Object.keys(pairs).length || known.asymmetry_alert);
  refill(byId("pairs"), [pairs, known], () =>
    Object.entries(pairs).map(([place, pair]) =>
      pairCard(place, pair, known, local && (() => calibrate(feed, place, pair, showLimits))),
    ),
  );
}

/** @param {Limits} thresholds */
async function showLimits(thresholds) {
  limits = thresholds;
  alertOn.checked = thresholds.asymmetry_alert;
  cutOff.valueAsNumber = thresholds.asymmetry_db;
  await loadCurves();
  await loadTrend();
}

const range = segments("ranges", RANGES, loadCurves);
const trendRange = segments("trend-ranges", TREND_RANGES, loadTrend);

byId("alerting").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = { asymmetry_alert: alertOn.checked, asymmetry_db: cutOff.valueAsNumber };
  attempt("save the alert", async () => {
    const path = `${BED_PATH}/thresholds`;
    await showLimits(await (await request("PUT", path, { ...(await get(path)), ...typed })).json());
    notify(`The alert is ${typed.asymmetry_alert ? "on" : "off"}.`);
  });
});
feed.onMessage.push(({ type }) => {
  hasNews ||= type === "intensity";
});
feed.onChange.push(() => {
  byId("alerting-fields").toggleAttribute("disabled", !feed.operator);
  const status = feed.beds.get(BED)?.status;
  if (feed.link !== "live" || !status) return;
  if (status.period !== period) {
    period = status.period;
    limits = undefined;
    attempt("load the thresholds", async () => showLimits(await get(`${BED_PATH}/thresholds`)));
  } else if (limits) {
    if (feed.now - loaded.curves > (hasNews ? SOONEST_S : LATEST_S)) loadCurves();
    if (feed.now - loaded.trend > trendRange().step_s / 3) loadTrend();
  }
});
