/** The whole recording in a strip, with the part on the screen framed; and the times under the lanes. */

/** @import { Scene } from "../recording.js" */

import { INK, Plot } from "../../plots/plot.js";
import { themed } from "../../shared/dom.js";
import { clock } from "../display.js";
import { hatchGaps } from "./lanes.js";
import { drawTicks } from "./outlines.js";
import { Trace } from "./traces.js";

const TICKS_S = [
  0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600,
];
const TICK_PX = 7;
/** @type {Record<string, string>} */
const ALERT_INKS = { low: themed("low"), medium: themed("medium"), high: themed("high") };

export class Strip {
  plot = new Plot("The whole recording, with its events");
  #frame = document.createElement("i");
  #drawn = "";
  #complete = false;

  /** @param {HTMLElement} home */
  constructor(home) {
    home.append(this.plot.canvas, this.#frame);
  }

  /** @param {Scene} scene */
  draw(scene) {
    const [{ plot }, { view, tiles, items, findings, channel }] = [this, scene];
    // It holds a night's events, and does not change when the view does.
    const state = `${[plot.canvas.clientWidth, channel, items.revision, findings.analysed_s, tiles.surveyed_s]}`;
    if (state !== this.#drawn) this.#paint(scene);
    this.#drawn = this.#complete ? state : "";
    const width = Math.max(6, plot.x(view.end_s) - plot.x(view.start_s));
    Object.assign(this.#frame.style, {
      left: `${Math.min(plot.x(view.start_s), plot.width - width)}px`,
      width: `${width}px`,
    });
    this.#frame.hidden = view.span_s >= view.duration_s;
  }

  /** @param {Scene} scene */
  #paint(scene) {
    const [{ plot }, { view, tiles, items, findings, channel }] = [this, scene];
    plot.begin(0, view.duration_s);
    const before = tiles.lacking;
    const trace = new Trace(plot, tiles, channel);
    this.#complete = tiles.lacking === before;
    const [top, middle] = [Math.max(1e-6, 1.1 * trace.peak), (plot.height - TICK_PX) / 2];
    plot.inside(() => {
      trace.draw((value) => middle * (1 - Math.max(-1, value / top)), INK.grid);
      hatchGaps(plot, trace, scene, false);
      for (const { start_s, end_s, priority } of findings.alerts.values())
        plot.band(start_s, Math.min(end_s, findings.analysed_s), ALERT_INKS[priority], 1, 0, 2);
      drawTicks(plot, items.all, plot.height - TICK_PX, TICK_PX);
      if (findings.analysed_s < view.duration_s) plot.band(findings.analysed_s, plot.end, INK.well, 0.6);
    });
    plot.text("All", plot.left - 8, plot.height / 2, "right");
  }
}

/** @param {Plot} plot @param {Scene} scene */
export function drawAxis(plot, { view }) {
  plot.begin(view.start_s, view.end_s);
  const tick_s = TICKS_S.find((tick_s) => plot.x(view.start_s + tick_s) - plot.left > 80) ?? 86_400;
  for (let tick = Math.ceil(view.start_s / tick_s); plot.x(tick * tick_s) < plot.width - 24; tick++) {
    const at_s = tick * tick_s;
    plot.band(at_s, at_s, INK.muted, 1, 0, 4);
    plot.text(clock(at_s, tick_s < 0.1 ? 2 : tick_s < 1 ? 1 : 0), plot.x(at_s), 15, "center");
  }
}
