/** Turns tiles into pictures, and outlines events on them. */

/** @import { CasEvent } from "../shared/messages.js" */
/** @import { Plot } from "./plot.js" */
/** @import { Tile } from "./tile.js" */

import { INK } from "./plot.js";

export const TOP_HZ = 1250;
const RANGE_DB = 31;
// More would make the microphone's own hiss as bright as the breath.
const LIFT_SHARE = 0.5;
const MOST_LIFT_DB = 20;
const OUTLINE_HZ = 15;
const OUTLINE_PX = 5;
const POWERS = Float32Array.from({ length: 256 }, (_, level) => (level ? 10 ** ((level - 255) / 20) : 0));

/** Lightness rises evenly in OKLCH, so equal steps in decibels look equal. @param {number} share */
export const shade = (share) =>
  `oklch(${0.15 + 0.83 * share} ${0.02 + 0.125 * Math.sin(Math.PI * share ** 0.8 * 0.88)} ${285 - 175 * share ** 1.3})`;

const PALETTE = (() => {
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(256, 1).getContext("2d"));
  for (let step = 0; step < 256; step++) {
    pen.fillStyle = shade(step / 255);
    pen.fillRect(step, 0, 1, 1);
  }
  return new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
})();

/** A tile's power in coarser cells. A Hilbert spectrum's lines are one cell thin, and would vanish in scaling. */
export class Picture {
  /** @param {Tile} tile @param {number} step_s @param {number} step_hz */
  constructor(tile, step_s, step_hz) {
    this.width = Math.max(1, Math.round((tile.end_s - tile.start_s) / step_s));
    this.height = Math.round(TOP_HZ / step_hz);
    this.power = new Float32Array(this.width * this.height);
    /** The sum of the amplitudes in each row, from the top down. */
    this.colour = new Float32Array(this.height);
    tile.levels.forEach((level, cell) => {
      if (!level) return;
      const x = Math.floor((Math.floor(cell / tile.rows) * this.width) / tile.columns);
      const y = this.height - 1 - Math.floor(((cell % tile.rows) * tile.step_hz) / step_hz);
      // What falls outside the array is ignored, as it should be.
      this.colour[y] += Math.sqrt(POWERS[level]);
      this.power[(y - 1) * this.width + x] += POWERS[level] / 4;
      this.power[y * this.width + x] += POWERS[level];
      this.power[(y + 1) * this.width + x] += POWERS[level] / 4;
    });
  }

  /** The level that all but the loudest hundredth of the cells stay under. */
  get peak_db() {
    return 10 * Math.log10(this.power.toSorted()[Math.floor(0.99 * this.power.length)] + 1e-13);
  }

  /** @param {number} top_db The level of the brightest colour, at the lowest pitches. */
  image(top_db, range_db = RANGE_DB, lift_db = liftOf([this])) {
    const pixels = Uint32Array.from(this.power, (power, cell) => {
      const share = 1 + (10 * Math.log10(power) + lift_db[Math.floor(cell / this.width)] - top_db) / range_db;
      return PALETTE[Math.round(255 * Math.min(1, Math.max(0, share)))];
    });
    return new ImageData(new Uint8ClampedArray(pixels.buffer), this.width);
  }
}

/** Breath sound fades with pitch, and so does wheeze. Each row is lifted by part of that fall, so that a faint,
 * high wheeze shows. @param {Picture[]} pictures Of one height. @returns {Float32Array} In dB, from the top down. */
export function liftOf(pictures) {
  let loudest = 1e-9;
  const envelope = pictures[0].colour.map((_, row) => {
    const amplitude = pictures.reduce((sum, { colour }) => sum + colour[row], 0);
    loudest = Math.max(loudest, amplitude);
    return loudest;
  });
  return envelope.map((level) => Math.min(MOST_LIFT_DB, LIFT_SHARE * 20 * Math.log10(loudest / level)));
}

/** @param {Plot} plot */
export function drawFrequencyAxis(plot) {
  const step_hz = plot.height > 170 ? 250 : 500;
  for (let hz = step_hz; hz < TOP_HZ; hz += step_hz)
    plot.level(String(hz), plot.height * (1 - hz / TOP_HZ), 0.45);
  plot.text("Hz", plot.left - 8, plot.height - 8, "right");
}

/** A rounded loop around the event's pitch track, faint and broken if the event is isolated.
 * @param {Plot} plot @param {CasEvent} event */
export function outline(plot, event, colour = INK.cas, width_px = 1.5) {
  const track = event.track.length ? event.track : [[0, event.mean_hz]];
  const [first, last] = [track[0], track[track.length - 1]];
  // The ends lie just beyond the track, so that time only ever runs forward along it.
  const whole = [
    [Math.min(0, first[0] - 1e-3), first[1]],
    ...track,
    [Math.max(event.end_s - event.start_s, last[0] + 1e-3), last[1]],
  ];
  const shifted = (/** @type {number} */ by_hz) =>
    whole.map(([after_s, hz]) => ({
      x: plot.x(event.start_s + after_s),
      y: plot.height * (1 - (hz + by_hz) / TOP_HZ),
    }));
  const corners = [...convexSide(shifted(OUTLINE_HZ)), ...convexSide(shifted(-OUTLINE_HZ).reverse())];
  const outward = corners.map(({ x, y }, index) => {
    const next = corners[(index + 1) % corners.length];
    return Math.atan2(x - next.x, next.y - y);
  });
  plot.pen.beginPath();
  for (const [index, { x, y }] of corners.entries())
    plot.pen.arc(x, y, OUTLINE_PX, outward.at(index - 1) ?? 0, outward[index]);
  plot.pen.closePath();
  plot.pen.save();
  if (event.isolated) {
    plot.pen.globalAlpha = 0.5;
    plot.pen.setLineDash([2, 4]);
  }
  plot.stroke(colour, width_px);
  plot.pen.restore();
}

/** The points at which a path from the first to the last turns clockwise: half of a convex hull.
 * @param {{x: number, y: number}[]} points */
function convexSide(points) {
  /** @type {typeof points} */
  const side = [];
  for (const point of points) {
    while (side.length > 1) {
      const [a, b] = side.slice(-2);
      if ((b.x - a.x) * (point.y - b.y) - (b.y - a.y) * (point.x - b.x) > 1e-6) break;
      side.pop();
    }
    side.push(point);
  }
  return side;
}
