/** Draws events, other sounds and marks over a spectrum, and finds the one under the pointer. */

/** @import { Plot } from "../../plots/plot.js" */
/** @import { Item } from "../events/items.js" */
/** @import { Scene } from "../recording.js" */

import { INK } from "../../plots/plot.js";
import { outline, TOP_HZ } from "../../plots/spectrum.js";
import { isCas, LABELS, OTHER_INK } from "../display.js";

const OUTLINED_S = 90;
const RIM_INK = "rgb(9 10 19 / 60%)";
const TAG_PX = 18;
const REACH_PX = 7;
const REACH_HZ = 60;

/** @param {Item} item */
export function inkOf({ mark, label }) {
  if (mark) return label === "normal" ? INK.muted : INK.text;
  return isCas(label) ? INK.cas : OTHER_INK;
}

/** From afar, each is a tick; where many fall on one pixel, the one that matters most is drawn.
 * @param {Plot} plot @param {Item[]} items @param {number} top @param {number} height */
export function drawTicks(plot, items, top, height) {
  const rank = (/** @type {Item} */ item) => (item.mark ? 3 : item.isolated ? 0 : isCas(item.label) ? 2 : 1);
  for (let wanted = 0; wanted <= 3; wanted++) {
    let reached = -Infinity;
    for (const item of items) {
      if (rank(item) !== wanted || Math.round(plot.x(item.end_s)) <= reached) continue;
      plot.band(item.start_s, item.end_s, inkOf(item), wanted ? 1 : 0.35, top, height);
      reached = Math.round(plot.x(item.end_s));
    }
  }
}

/** @param {Plot} plot @param {Scene} scene @param {number} channel */
export function drawItems(plot, { items, chosen }, channel) {
  const { pen } = plot;
  const shown = items.between(plot.start, plot.end).filter((item) => item.channel === channel);
  pen.save();
  pen.beginPath();
  pen.rect(plot.left, 0, plot.width, plot.height);
  pen.clip();
  if (chosen?.channel === channel) drawChosen(plot, chosen);
  if (plot.end - plot.start > OUTLINED_S) drawTicks(plot, shown, 0, 8);
  else for (const item of shown) drawItem(plot, item, item === chosen);
  pen.restore();
}

/** @param {Plot} plot @param {Item} item */
function drawChosen(plot, { start_s, end_s }) {
  plot.band(start_s, end_s, INK.text, 0.07);
  for (const at_s of [start_s, end_s]) {
    plot.band(at_s, at_s, INK.text, 0.55);
    plot.pen.beginPath();
    plot.pen.roundRect(Math.round(plot.x(at_s)) - 2, plot.height * 0.3 - 9, 5, 18, 3);
    Object.assign(plot.pen, { fillStyle: INK.text }).fill();
  }
}

/** @param {Plot} plot @param {Item} item @param {boolean} chosen */
function drawItem(plot, item, chosen) {
  const { found, mark, label } = item;
  if (found?.type === "cas") {
    const denied = mark && !isCas(label);
    // A dark rim keeps the outline apart from a bright spectrum.
    if (!denied && !item.isolated) outline(plot, { ...found, isolated: false }, RIM_INK, chosen ? 5 : 4);
    outline(
      plot,
      { ...found, isolated: denied || item.isolated },
      denied ? INK.muted : INK.cas,
      chosen ? 2.5 : 1.5,
    );
    if (!mark) return;
  }
  const [from, to, ink] = [plot.x(item.start_s), plot.x(item.end_s), inkOf(item)];
  const top = mark ? 4 : TAG_PX + 8;
  if (found?.type !== "cas") plot.band(item.start_s, item.end_s, ink, 0.08);
  plot.pen.beginPath();
  plot.pen.roundRect(from, top, Math.max(3, to - from), TAG_PX, 5);
  Object.assign(plot.pen, { fillStyle: INK.well }).fill();
  plot.stroke(ink, 1.25);
  const words = LABELS[label] ?? label;
  const fitting = [words, words[0], ""].find((text) => plot.pen.measureText(text).width + 4 < to - from);
  plot.text(fitting ?? "", (from + to) / 2, top + TAG_PX / 2 + 0.5, "center", ink);
}

/** Of those at the pointer's time, the nearest in pitch. @param {Plot} plot @param {Item[]} items
 * @param {number} x @param {number} y */
export function itemAt(plot, items, x, y) {
  const hz = TOP_HZ * (1 - y / plot.height);
  const away = (/** @type {Item} */ { found }) =>
    found?.type === "cas" ? Math.abs(found.mean_hz - hz) : REACH_HZ;
  const near = items.filter(
    (item) => plot.x(item.start_s) - REACH_PX < x && x < plot.x(item.end_s) + REACH_PX,
  );
  return near.sort((a, b) => away(a) - away(b))[0];
}

/** The part of an item that a drag from `x` would move. @param {Plot} plot @param {Item} item @param {number} x */
export function gripAt(plot, { start_s, end_s }, x) {
  const [from, to] = [plot.x(start_s), plot.x(end_s)];
  if (Math.min(Math.abs(x - from), Math.abs(x - to)) < REACH_PX) return x < (from + to) / 2 ? "start" : "end";
  return from < x && x < to ? "both" : null;
}
