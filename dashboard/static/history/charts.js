/** The trend charts, which share one time axis. Time that was not heard is hatched, never drawn as zero. */

/** @import { Alert } from "../shared/messages.js" */
/** @import { Point } from "./trend.js" */

import { INK, Plot, roundUp } from "../plots/plot.js";
import { drawTimes } from "../plots/times.js";
import { fill, html, themed } from "../shared/dom.js";
import { label } from "../shared/words.js";
import { breathingRate, pitch_hz, sitesOf, strength, wheezeRate } from "./trend.js";

/**
 * @typedef {object} View
 * @property {number} since
 * @property {number} until
 * @property {number} step_s
 * @property {Point[]} points
 * @property {Alert[]} alerts
 * @property {{time: number, text: string}[]} notes
 */

const AXIS_PX = 72;
const SITE_PX = 18;

/** @param {Plot} plot @param {View} view @param {(point: Point) => boolean} known @param {string} words */
function hatchUnknown(plot, view, known, words) {
  let known_until = view.since;
  for (const { time } of view.points.filter(known)) {
    plot.hatch(known_until, time, words);
    known_until = time + view.step_s;
  }
  plot.hatch(known_until, view.until, words);
}

/** @param {Plot} plot @param {View} view @param {Point} point @param {number} from @param {number} to Shares of the height.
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

/** @param {Plot} plot @param {View} view */
function drawSites(plot, view) {
  const sites = sitesOf(view.points);
  plot.inside(() => {
    plot.hatch(view.since, view.until, "");
    sites.forEach((site, row) => {
      for (const point of view.points) {
        const rate = wheezeRate([point], site);
        if (rate === null) continue;
        const end = point.time + view.step_s;
        plot.band(point.time, end, INK.well, 1, row * SITE_PX, SITE_PX);
        plot.band(point.time, end, INK.cas, strength(rate), row * SITE_PX + 1, SITE_PX - 2);
      }
    });
  });
  for (const [row, site] of sites.entries())
    plot.text(label(site), plot.left - 8, (row + 0.5) * SITE_PX, "right");
}

/** @param {(points: Point[]) => number | null} measure @param {number} step The scale ends at a multiple of this.
 * @param {string} unit @param {string} colour */
function dots(measure, step, unit, colour) {
  return (/** @type {Plot} */ plot, /** @type {View} */ view) => {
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
}

const PHASE_KEYS = { expiration: "Expiration", inspiration: "Inspiration", unphased: "Phase not known" };

/** @type {{title: string, draw: typeof drawMarks, height: (view: View) => number, keys?: object}[]} */
const CHARTS = [
  { title: "", draw: drawMarks, height: () => 32 },
  { title: "Wheeze rate", draw: drawWheeze, height: () => 130, keys: PHASE_KEYS },
  { title: "Usable signal", draw: drawUsable, height: () => 36 },
  { title: "Wheeze by site", draw: drawSites, height: ({ points }) => sitesOf(points).length * SITE_PX },
  { title: "Breathing rate", draw: dots(breathingRate, 20, " /min", INK.text), height: () => 72 },
  { title: "Pitch of wheeze", draw: dots(pitch_hz, 400, " Hz", INK.cas), height: () => 72 },
  { title: "", draw: drawTimes, height: () => 24 },
];

export class Charts {
  /** @type {View | null} */
  #view = null;
  #plots = CHARTS.map(({ title }) => Object.assign(new Plot(title || "Times"), { left: AXIS_PX }));
  #cursor = html("div", { class: "cursor", hidden: true });

  /** Both callbacks get the start of the step under the pointer.
   * @param {HTMLElement} home @param {(time: number | null) => void} onPoint @param {(time: number) => void} onPick */
  constructor(home, onPoint, onPick) {
    const figures = CHARTS.map(({ title, keys }, index) => {
      const legend = Object.entries(keys ?? {}).map(([key, name]) =>
        html("span", { class: `key ${key}` }, name),
      );
      const caption = title && html("figcaption", { class: "legend" }, html("strong", {}, title), ...legend);
      return html("figure", {}, caption, this.#plots[index].canvas);
    });
    fill(home, ...figures, this.#cursor);
    const point = (/** @type {MouseEvent} */ event) =>
      this.#pointAt(event.clientX - home.getBoundingClientRect().left);
    home.addEventListener("pointermove", (event) => onPoint(point(event)));
    home.addEventListener("pointerleave", () => onPoint(this.#pointAt(0)));
    home.addEventListener("click", (event) => {
      const time = point(event);
      if (time !== null) onPick(time);
    });
    addEventListener("resize", () => this.#view && this.show(this.#view));
  }

  /** @param {View} view */
  show(view) {
    this.#view = view;
    CHARTS.forEach(({ draw, height }, index) => {
      const plot = this.#plots[index];
      plot.canvas.style.height = `${height(view)}px`;
      plot.canvas.parentElement?.toggleAttribute("hidden", !height(view));
      plot.begin(view.since, view.until);
      draw(plot, view);
    });
  }

  /** @param {number} x */
  #pointAt(x) {
    const [plot] = this.#plots;
    this.#cursor.hidden = !this.#view || x < plot.left;
    if (!this.#view || x < plot.left) return null;
    const { step_s } = this.#view;
    const time = Math.floor(plot.timeAt(x) / step_s) * step_s;
    Object.assign(this.#cursor.style, {
      left: `${plot.x(time)}px`,
      width: `${plot.x(time + step_s) - plot.x(time)}px`,
    });
    return time;
  }
}
