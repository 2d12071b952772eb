/** Draws a waveform or a flow curve from the extremes of its columns. */

/** @import { Plot } from "../../plots/plot.js" */
/** @import { Piece, Tiles } from "./tiles.js" */

import { zoomOf } from "./tiles.js";

/** @typedef {{x: number, low: number, high: number}[]} Run Columns with no gap between them. */

/** @param {Plot} plot @param {Piece[]} pieces Of one zoom, in order. */
function runsOf(plot, pieces) {
  /** @type {Run[]} */
  const runs = [];
  let last_s = -Infinity;
  for (const { extremes = [], start_s, end_s } of pieces) {
    const step_s = (2 * (end_s - start_s)) / extremes.length;
    for (let column = 0; 2 * column < extremes.length; column++) {
      const [at_s, low, high] = [
        start_s + (column + 0.5) * step_s,
        extremes[2 * column],
        extremes[2 * column + 1],
      ];
      if (Number.isNaN(low) || at_s < plot.start - step_s || at_s > plot.end + step_s) continue;
      if (at_s - last_s > 1.5 * step_s) runs.push([]);
      runs[runs.length - 1].push({ x: plot.x(at_s), low, high });
      last_s = at_s;
    }
  }
  return runs;
}

export class Trace {
  /** The size that all but a few columns stay under, so that one knock does not flatten the rest. */
  peak = 0;

  /** @param {Plot} plot @param {Tiles} tiles @param {number} channel */
  constructor(plot, tiles, channel) {
    const zoom = zoomOf(plot, 1);
    const { own, missing, standIns } = tiles.cover(plot, channel, "trace", zoom);
    const [nearest] = standIns.toSorted((a, b) => Math.abs(a.zoom - zoom) - Math.abs(b.zoom - zoom));
    const others = standIns.filter((piece) => piece.zoom === nearest.zoom).sort((a, b) => a.tile - b.tile);
    const fills = (/** @type {Run[0]} */ { x }) =>
      missing.some(({ start_s, end_s }) => plot.x(start_s) <= x && x <= plot.x(end_s));
    this.plot = plot;
    this.runs = [...runsOf(plot, own), ...runsOf(plot, others).map((run) => run.filter(fills))];
    this.gaps = missing.length ? [] : gapsOf(plot, this.runs, 2 ** zoom / 1000);
    const sizes = Float32Array.from(this.runs.flat(), ({ low, high }) => Math.max(-low, high)).sort();
    this.peak = sizes[Math.floor(0.99 * sizes.length)] ?? 0;
  }

  /** @param {(value: number) => number} y @param {string} colour */
  draw(y, colour, width_px = 1) {
    const { plot } = this;
    for (const run of this.runs) {
      plot.pen.beginPath();
      for (const { x, high } of run) plot.pen.lineTo(x, y(high) - width_px / 2);
      for (const { x, low } of run.toReversed()) plot.pen.lineTo(x, y(low) + width_px / 2);
      Object.assign(plot.pen, { fillStyle: colour }).fill();
      // A steep, thin curve has almost no area to fill.
      if (run.length && this.#isThin(run, y)) plot.stroke(colour, width_px / 2);
    }
  }

  /** @param {Run} run @param {(value: number) => number} y */
  #isThin(run, y) {
    return run.reduce((sum, { low, high }) => sum + y(low) - y(high), 0) < 4 * run.length;
  }
}

/** @param {Plot} plot @param {Run[]} runs @param {number} step_s @returns {[number, number][]} */
function gapsOf(plot, runs, step_s) {
  const edges_s = runs.flatMap((run) => [run[0].x, run[run.length - 1].x]).map((x) => plot.timeAt(x));
  const all_s = [plot.start, ...edges_s, plot.end];
  return all_s.flatMap((at_s, index) =>
    index % 2 || all_s[index + 1] - at_s < 1.9 * step_s
      ? []
      : [/** @type {[number, number]} */ ([at_s, all_s[index + 1]])],
  );
}
