/** How each trend is drawn. Time that was not heard is hatched, never drawn as zero. */

/** @import { Plot } from "../plots/plot.js" */
/** @import { Child } from "../shared/dom.js" */
/** @import { Alert } from "../shared/messages.js" */
/** @import { Point } from "./trend.js" */

import { INK, roundUp } from "../plots/plot.js";
import { drawTimes } from "../plots/times.js";
import { html, themed } from "../shared/dom.js";
import { preferences } from "../shared/sounds.js";
import { duration, label } from "../shared/words.js";
import {
  breathingRate,
  breathingSource,
  coughs,
  heartRate,
  pitch_hz,
  sitesOf,
  strength,
  wheezeRate,
} from "./trend.js";

/**
 * @typedef {object} View
 * @property {number} since
 * @property {number} until
 * @property {number} step_s
 * @property {Point[]} points
 * @property {Alert[]} alerts
 * @property {{time: number, text: string}[]} notes
 * @property {{time: number, end_time: number | null}[]} off When the bed was switched off.
 */

const SITE_PX = 18;
const HOUR_S = 3600;
const STEP_NAMES = new Map([
  [60, "minute"],
  [HOUR_S, "hour"],
]);

/** @param {Plot} plot @param {View} view @param {(point: Point) => boolean} known @param {string} words */
function hatchUnknown(plot, view, known, words) {
  const off = view.off.map(({ time, end_time }) => [time, end_time ?? view.until]);
  const steps = view.points.filter(known).map(({ time }) => [time, time + view.step_s]);
  let told_until = view.since;
  for (const [start, end] of off) plot.hatch(start, end, words && "Switched off");
  for (const [start, end] of [...off, ...steps].sort(([a], [b]) => a - b)) {
    plot.hatch(told_until, start, words);
    told_until = Math.max(told_until, end);
  }
  plot.hatch(told_until, view.until, words);
}

/** @param {Plot} plot @param {View} view @param {{time: number}} point @param {number} from @param {number} to Shares of the height.
 * @param {string} colour */
function bar(plot, view, { time }, from, to, colour, opacity = 1) {
  const gap_s = plot.x(time + view.step_s) - plot.x(time) > 4 ? plot.timeAt(1) - plot.timeAt(0) : 0;
  if (to <= from) return;
  const height = Math.max(1, plot.height * (to - from));
  plot.band(time, time + view.step_s - gap_s, colour, opacity, plot.height * (1 - from) - height, height);
}

/** @param {Plot} plot @param {number} top @param {string} unit */
function scale(plot, top, unit) {
  for (const share of [0, 0.5, 1])
    plot.level(`${top * share}${share === 1 ? unit : ""}`, plot.height * (1 - share), 0.5);
}

/** @param {Plot} plot @param {View} view */
function drawMarks(plot, { alerts, notes, until }) {
  plot.inside(() => {
    for (const priority of ["low", "medium", "high"]) {
      for (const { time, ended_time } of alerts.filter((alert) => alert.priority === priority)) {
        const end = Math.max(ended_time ?? until, plot.timeAt(plot.x(time) + 2));
        plot.band(time, end, themed(priority), 1, plot.height - 9, 9);
      }
    }
    const ordered = notes.toSorted((a, b) => a.time - b.time);
    ordered.forEach(({ time, text }, index) => {
      plot.band(time, time, INK.text);
      const [x, width] = [plot.x(time), plot.pen.measureText(text).width + 10];
      if (x + width < plot.x(ordered[index + 1]?.time ?? until)) plot.text(text, x + 5, 10, "left", INK.text);
      else if (index === 0 && x - width > plot.left) plot.text(text, x - 5, 10, "right", INK.text);
    });
  });
  plot.text("Notes", plot.left - 8, 10, "right");
  plot.text("Alerts", plot.left - 8, plot.height - 5, "right");
}

/** @param {Plot} plot @param {View} view */
function drawWheeze(plot, view) {
  const top = roundUp(Math.max(0.1, ...view.points.map((point) => wheezeRate([point]) ?? 0)));
  plot.inside(() => {
    hatchUnknown(plot, view, ({ total }) => total.usable_s > 0, "Not heard");
    for (const point of view.points.filter(({ total }) => total.cas_s > 0)) {
      const { usable_s, cas_s, inspiratory_cas_s, expiratory_cas_s } = point.total;
      const [expiratory, phased, all] = [expiratory_cas_s, expiratory_cas_s + inspiratory_cas_s, cas_s].map(
        (part_s) => Math.min(part_s, cas_s) / usable_s / top,
      );
      bar(plot, view, point, 0, expiratory, INK.expiration);
      bar(plot, view, point, expiratory, phased, INK.inspiration);
      bar(plot, view, point, phased + 1e-6, all, INK.cas);
    }
    for (const { time } of view.notes) plot.band(time, time, INK.text, 0.5);
  });
  scale(plot, 100 * top, "%");
}

/** @param {Plot} plot @param {View} view */
function drawUsable(plot, view) {
  plot.inside(() => {
    hatchUnknown(plot, view, () => true, "Not monitored");
    for (const point of view.points)
      bar(plot, view, point, 0, point.total.usable_s / view.step_s, INK.muted, 0.6);
  });
  plot.level("100%", 0);
  plot.level("0", plot.height);
}

/** @typedef {{name: string, strength: (point: Point) => number | null}} Row Null is "not heard". */

/** @param {(view: View) => Row[]} rowsOf @param {string} colour */
function shadedRows(rowsOf, colour) {
  const draw = (/** @type {Plot} */ plot, /** @type {View} */ view) => {
    const rows = rowsOf(view);
    plot.inside(() => {
      plot.hatch(view.since, view.until, "");
      rows.forEach((row, at) => {
        for (const point of view.points) {
          const shade = row.strength(point);
          if (shade === null) continue;
          const end = point.time + view.step_s;
          plot.band(point.time, end, INK.well, 1, at * SITE_PX, SITE_PX);
          plot.band(point.time, end, colour, shade, at * SITE_PX + 1, SITE_PX - 2);
        }
      });
    });
    for (const [at, { name }] of rows.entries())
      plot.text(name, plot.left - 8, (at + 0.5) * SITE_PX, "right");
  };
  return { draw, height: (/** @type {View} */ view) => rowsOf(view).length * SITE_PX };
}

/** One site would only repeat the wheeze rate. @param {View} view @returns {Row[]} */
function siteRows({ points }) {
  const sites = sitesOf(points);
  return (sites.length > 1 ? sites : []).map((site) => ({
    name: label(site),
    strength: (point) => {
      const rate = wheezeRate([point], site);
      return rate === null ? null : strength(rate);
    },
  }));
}

/** Only those that were heard. Crackles are counted by the breath, each taken as a second.
 * @param {View} view @returns {Row[]} */
function soundRows({ points }) {
  /** @type {[string, (point: Point) => number][]} */
  const lengths_s = [
    ["Crackles", ({ total }) => (preferences.crackles ? total.crackles : 0)],
    ["Snoring", ({ snore_s }) => snore_s],
    ["Voice", ({ voice_s }) => voice_s],
  ];
  return lengths_s
    .filter(([, length_s]) => points.some(length_s))
    .map(([name, length_s]) => ({
      name,
      strength: (point) => (point.sounds_s ? strength(length_s(point) / point.sounds_s) : null),
    }));
}

/** By the hour, except where the whole view is one. @param {View} view */
const coughStep_s = ({ since, until, step_s }) =>
  until - since > HOUR_S ? Math.max(step_s, HOUR_S) : step_s;

/** @param {Plot} plot @param {View} view */
function drawCoughs(plot, view) {
  const step_s = coughStep_s(view);
  // Hours are those of the clock on the wall, which in some zones is half an hour off.
  const zone_s = step_s > view.step_s ? -60 * new Date(view.until * 1000).getTimezoneOffset() : 0;
  /** @type {Map<number, number>} */
  const counts = new Map();
  for (const point of view.points) {
    const time = Math.floor((point.time + zone_s) / step_s) * step_s - zone_s;
    counts.set(time, (counts.get(time) ?? 0) + point.coughs);
  }
  const top = 2 * roundUp(Math.max(4, ...counts.values()) / 2);
  plot.inside(() => {
    hatchUnknown(plot, view, ({ sounds_s }) => sounds_s > 0, "Not known");
    for (const [time, number] of counts)
      bar(plot, { ...view, step_s }, { time }, 0, number / top, INK.text, 0.6);
  });
  scale(plot, top, "");
}

/** @param {(points: Point[]) => number | null} measure @param {number} step The scale ends at a multiple of this.
 * @param {string} unit @param {string} colour */
function dots(measure, step, unit, colour) {
  const draw = (/** @type {Plot} */ plot, /** @type {View} */ view) => {
    const values = view.points.map((point) => measure([point]));
    const top = step * Math.ceil((1.1 * Math.max(step, ...values.map(Number))) / step);
    plot.inside(() => {
      hatchUnknown(plot, view, () => true, "");
      plot.pen.fillStyle = colour;
      values.forEach((value, index) => {
        if (value === null) return;
        plot.pen.beginPath();
        plot.pen.arc(
          plot.x(view.points[index].time + view.step_s / 2),
          plot.height * (1 - value / top),
          2,
          0,
          7,
        );
        plot.pen.fill();
      });
    });
    scale(plot, top, unit);
  };
  return { draw, height: (/** @type {View} */ { points }) => (measure(points) === null ? 0 : 72) };
}

const PHASE_KEYS = { expiration: "Expiration", inspiration: "Inspiration", unphased: "Phase not known" };

/** @param {View} view */
const phaseKeys = ({ points }) =>
  points.some(({ total }) => total.inspiratory_cas_s + total.expiratory_cas_s > 0)
    ? Object.entries(PHASE_KEYS).map(([key, name]) => html("span", { class: `key ${key}` }, name))
    : [];

/** A chart of no height has nothing to show, and is left out.
 * @type {{title: string, draw: typeof drawMarks, height: (view: View) => number, legend?: (view: View) => Child[]}[]} */
export const CHARTS = [
  { title: "", draw: drawMarks, height: () => 32 },
  { title: "Wheeze rate", draw: drawWheeze, height: () => 130, legend: phaseKeys },
  { title: "Usable signal", draw: drawUsable, height: () => 36 },
  { title: "Wheeze by site", ...shadedRows(siteRows, INK.cas) },
  {
    title: "Coughs",
    draw: drawCoughs,
    height: ({ points }) => (coughs(points) === null ? 0 : 60),
    legend: (view) => [`in each ${STEP_NAMES.get(coughStep_s(view)) ?? duration(coughStep_s(view))}`],
  },
  { title: "Other sounds", ...shadedRows(soundRows, INK.text) },
  {
    title: "Breathing rate",
    ...dots(breathingRate, 20, " /min", INK.text),
    legend: ({ points }) => [breathingSource(points)],
  },
  { title: "Heart rate", ...dots(heartRate, 40, " /min", INK.text), legend: () => ["from sound"] },
  { title: "Pitch of wheeze", ...dots(pitch_hz, 400, " Hz", INK.cas) },
  { title: "", draw: drawTimes, height: () => 24 },
];
