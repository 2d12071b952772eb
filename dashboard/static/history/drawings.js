/** How each trend is drawn. Time that was not heard is hatched, never drawn as zero. */

/** @import { Plot } from "../plots/plot.js" */
/** @import { Child } from "../shared/dom.js" */
/** @import { Alert } from "../shared/messages.js" */
/** @import { Note } from "./timeline.js" */
/** @import { Point } from "./trend.js" */

import { INK, roundUp } from "../plots/plot.js";
import { drawTimes } from "../plots/times.js";
import { html, themed } from "../shared/dom.js";
import { preferences } from "../shared/sounds.js";
import { duration, label, SOUND_WORDS, say } from "../shared/words.js";
import { strength } from "./trend.js";

/**
 * @typedef {object} View
 * @property {number} since
 * @property {number} until
 * @property {number} step_s
 * @property {Point[]} points
 * @property {Alert[]} alerts
 * @property {Note[]} notes
 * @property {[number, number][]} off When the bed was switched off.
 * @property {Record<string, number | null>} sites The wheeze rate of each.
 * @property {Record<string, [string, string]>} plotted The words and the unit of each figure that is drawn as dots.
 * @property {string | null} breathing_source
 */

const SITE_PX = 18;
const HOUR_S = 3600;

/** @param {Plot} plot @param {View} view @param {(point: Point) => boolean} known @param {string} words */
function hatchUnknown(plot, view, known, words) {
  const { off } = view;
  const steps = view.points.filter(known).map(({ time }) => [time, time + view.step_s]);
  let told_until = view.since;
  for (const [start, end] of off) plot.hatch(start, end, words && say("Switched off"));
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
function scale(plot, top, unit, bottom = 0) {
  for (const share of [0, 0.5, 1])
    plot.level(
      `${bottom + (top - bottom) * share}${share === 1 ? unit : ""}`,
      plot.height * (1 - share),
      0.5,
    );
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
  plot.text(say("Notes"), plot.left - 8, 10, "right");
  plot.text(say("Alerts"), plot.left - 8, plot.height - 5, "right");
}

/** @param {Plot} plot @param {View} view */
function drawWheeze(plot, view) {
  const top = roundUp(Math.max(0.1, ...view.points.map((point) => point.figures.wheeze_rate ?? 0)));
  plot.inside(() => {
    hatchUnknown(plot, view, ({ total }) => total.usable_s > 0, say("Not heard"));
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
    hatchUnknown(plot, view, () => true, say("Not monitored"));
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
function siteRows(view) {
  const sites = Object.keys(view.sites);
  return (sites.length > 1 ? sites : []).map((site) => ({
    name: label(site),
    strength: (point) => {
      const tally = point.channels[site];
      return tally?.usable_s ? strength(tally.cas_s / tally.usable_s) : null;
    },
  }));
}

/** Only those that were heard. Crackles are counted by the breath, each taken as a second.
 * @param {View} view @returns {Row[]} */
function soundRows({ points }) {
  /** @type {[string, (point: Point) => number][]} */
  const lengths_s = [
    [SOUND_WORDS.crackles, ({ total }) => (preferences.crackles ? total.crackles : 0)],
    [SOUND_WORDS.snore, ({ snore_s }) => snore_s],
    [SOUND_WORDS.voice, ({ voice_s }) => voice_s],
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
    counts.set(time, (counts.get(time) ?? 0) + (point.figures.coughs ?? 0));
  }
  const top = 2 * roundUp(Math.max(4, ...counts.values()) / 2);
  plot.inside(() => {
    hatchUnknown(plot, view, ({ sounds_s }) => sounds_s > 0, say("Not known"));
    for (const [time, number] of counts)
      bar(plot, { ...view, step_s }, { time }, 0, number / top, INK.text, 0.6);
  });
  scale(plot, top, "");
}

/** The scale begins at zero, unless the figure is below that, as a level is.
 * @param {[string, [string, string]]} figure @returns {Chart} */
function dots([name, [title, unit]]) {
  const known = (/** @type {View} */ { points }) => points.filter(({ figures }) => figures[name] !== null);
  const draw = (/** @type {Plot} */ plot, /** @type {View} */ view) => {
    const values = known(view).map(({ figures }) => Number(figures[name]));
    const [least, most] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
    const step = 2 * roundUp(Math.max(5, most / 5));
    const [bottom, top] = [
      step * Math.floor(Math.min(0, least) / step),
      step * (Math.floor(most / step) + 1),
    ];
    plot.inside(() => {
      hatchUnknown(plot, view, () => true, "");
      plot.pen.fillStyle = INK.text;
      known(view).forEach(({ time }, index) => {
        plot.pen.beginPath();
        plot.pen.arc(
          plot.x(time + view.step_s / 2),
          (plot.height * (top - values[index])) / (top - bottom),
          2,
          0,
          7,
        );
        plot.pen.fill();
      });
    });
    scale(plot, top, ` ${unit}`, bottom);
  };
  const legend = (/** @type {View} */ { breathing_source: source }) =>
    name === "breathing_rate_per_min" && source ? [say("from {source}", { source })] : [];
  return { title, draw, legend, height: (view) => (known(view).length ? 72 : 0) };
}

const PHASE_KEYS = {
  expiration: label("expiration"),
  inspiration: label("inspiration"),
  unphased: say("Phase not known"),
};

/** @param {View} view */
const phaseKeys = ({ points }) =>
  points.some(({ total }) => total.inspiratory_cas_s + total.expiratory_cas_s > 0)
    ? Object.entries(PHASE_KEYS).map(([key, name]) => html("span", { class: `key ${key}` }, name))
    : [];

/** @typedef {{title: string, draw: typeof drawMarks, height: (view: View) => number, legend?: (view: View) => Child[]}} Chart */

/** A chart of no height has nothing to show, and is left out. @param {View} view @returns {Chart[]} */
export const chartsOf = ({ plotted }) => [
  { title: "", draw: drawMarks, height: () => 32 },
  { title: say("Wheeze rate"), draw: drawWheeze, height: () => 130, legend: phaseKeys },
  { title: say("Usable sound"), draw: drawUsable, height: () => 36 },
  { title: say("Wheeze by site"), ...shadedRows(siteRows, INK.cas) },
  {
    title: say("Coughs"),
    draw: drawCoughs,
    height: ({ points }) => (points.some(({ sounds_s }) => sounds_s > 0) ? 60 : 0),
    legend: (view) => [say("in each {time}", { time: duration(coughStep_s(view)) })],
  },
  { title: say("Other sounds"), ...shadedRows(soundRows, INK.text) },
  ...Object.entries(plotted).map(dots),
  { title: "", draw: drawTimes, height: () => 24 },
];
