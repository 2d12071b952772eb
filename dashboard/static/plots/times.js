/** The clock times under a plot. */

/** @import { Plot } from "./plot.js" */

import { day, minuteTime } from "../shared/words.js";
import { INK } from "./plot.js";

const HOUR_S = 3600;
const DAY_S = 86_400;
const TICKS_S = [
  600,
  1800,
  HOUR_S,
  2 * HOUR_S,
  3 * HOUR_S,
  6 * HOUR_S,
  DAY_S,
  2 * DAY_S,
  5 * DAY_S,
  10 * DAY_S,
];

/** Ticks fall on round local times. @param {Plot} plot @param {{since: number}} view */
export function drawTimes(plot, { since }) {
  const tick_s = TICKS_S.find((tick_s) => plot.x(since + tick_s) - plot.left > 64) ?? 15 * DAY_S;
  const zone_s = (/** @type {number} */ time) => -60 * new Date(time * 1000).getTimezoneOffset();
  for (let local = Math.ceil((since + zone_s(since)) / tick_s) * tick_s; ; local += tick_s) {
    const time = local - zone_s(local - zone_s(local));
    if (time > plot.end || plot.x(time) > plot.width - 16) return;
    plot.band(time, time, INK.muted, 1, 0, 4);
    plot.text(local % DAY_S ? minuteTime(time) : day(time), plot.x(time), 15, "center");
  }
}
