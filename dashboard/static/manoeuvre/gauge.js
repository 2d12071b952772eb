/** The airflow as a bar to aim with, over the flows that have been covered. In a hold, the time held. */

/** @import { Coach } from "./coach.js" */

import { INK, Plot, roundUp } from "../plots/plot.js";
import { ENOUGH_BREATHS, HOLD_S } from "./coach.js";

const FOOT_PX = 20;
const BAR = { top: 24, height: 44 };
const EASING = 0.25;

export class Gauge {
  plot = Object.assign(new Plot("Airflow now, the flow to aim at, and the breaths so far"), { left: 0 });
  #shown = 0;
  #top_l_s = 0.2;

  /** @param {Coach} coach */
  draw(coach) {
    const { plot } = this;
    const { target_l_s, holding } = coach;
    const flows = coach.breaths.map(({ flow_l_s }) => flow_l_s);
    const wanted_l_s = 1.3 * Math.max(0.1, target_l_s ?? 0, coach.flow_l_s, ...flows);
    this.#top_l_s += (wanted_l_s > this.#top_l_s ? EASING : 0.003) * (wanted_l_s - this.#top_l_s);
    const share = holding ? coach.held_s / HOLD_S : Math.max(0, coach.flow_l_s) / this.#top_l_s;
    this.#shown += EASING * (share - this.#shown);
    plot.begin(0, this.#top_l_s);
    plot.height -= FOOT_PX;
    plot.inside(() => {
      this.#drawCoverage(coach);
      plot.band(
        0,
        this.#shown * plot.end,
        holding ? INK.expiration : INK.inspiration,
        1,
        BAR.top,
        BAR.height,
      );
      if (target_l_s === null) return;
      plot.pen.fillStyle = INK.text;
      plot.pen.fillRect(plot.x(target_l_s) - 2, BAR.top - 5, 4, BAR.height + 10);
      plot.text("Aim here", plot.x(target_l_s), 10, "center", INK.text);
    });
    const step_l_s = roundUp(plot.end / 8);
    for (let flow = step_l_s; plot.x(flow) < plot.width - 40; flow += step_l_s)
      plot.text(`${Number(flow.toFixed(2))}`, plot.x(flow), plot.height + 12, "center");
    plot.text("L/s", plot.width, plot.height + 12, "right");
  }

  /** @param {Coach} coach */
  #drawCoverage({ quartiles, breaths, wide }) {
    const { plot } = this;
    const top = BAR.top + BAR.height + 10;
    for (const { low_l_s, high_l_s, breaths } of quartiles) {
      const colour = wide && breaths >= ENOUGH_BREATHS ? INK.inspiration : INK.grid;
      plot.band(low_l_s, plot.timeAt(plot.x(high_l_s) - 2), colour, 0.3, top, plot.height - top);
    }
    breaths.forEach(({ flow_l_s, heard }, index) => {
      plot.pen.beginPath();
      plot.pen.arc(plot.x(flow_l_s), top + 9 + 10 * (index % 3), 3.5, 0, 7);
      if (heard) Object.assign(plot.pen, { fillStyle: INK.text }).fill();
      else plot.stroke(INK.muted, 1.5);
    });
  }
}
