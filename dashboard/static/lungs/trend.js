/** Left less right over time, for each pair. Time in which it was not measured is hatched. */

import { INK, Plot } from "../plots/plot.js";
import { drawTimes } from "../plots/times.js";
import { fill, html } from "../shared/dom.js";
import { label } from "../shared/words.js";

/** @typedef {{since: number, until: number, step_s: number}} View */
/** @typedef {{time: number, place: string, difference_db: number, recalibrated: boolean}} Point */

const AXIS_PX = 56;

/** @param {Plot} plot @param {View} view @param {Point[]} points @param {number} cutOff_db */
function drawPair(plot, { since, until, step_s }, points, cutOff_db) {
  const top_db =
    1.15 * Math.max(1.5 * cutOff_db, ...points.map(({ difference_db }) => Math.abs(difference_db)));
  const y = (/** @type {number} */ db) => (plot.height / 2) * (1 - db / top_db);
  plot.inside(() => {
    let known_until = since;
    for (const { time, difference_db } of points) {
      const colour = Math.abs(difference_db) >= cutOff_db ? INK.cas : INK.inspiration;
      plot.hatch(known_until, time, "");
      known_until = time + step_s;
      plot.band(time, known_until, colour, 0.25, y(0), y(difference_db) - y(0));
      plot.band(time, known_until, colour, 1, y(difference_db) - 1, 2);
    }
    plot.hatch(known_until, until, "");
    // The step that follows is the microphones', and no change in the patient.
    for (const { time } of points.filter(({ recalibrated }) => recalibrated)) {
      const leftward = plot.x(time) > plot.width / 2;
      plot.band(time, time, INK.text);
      plot.text("Calibrated", plot.x(time) + (leftward ? -5 : 5), 9, leftward ? "right" : "left", INK.text);
    }
  });
  plot.level(`+${cutOff_db} dB`, y(cutOff_db));
  plot.level("0", y(0), 1);
  plot.level(`−${cutOff_db} dB`, y(-cutOff_db));
}

export class Trend {
  #home;
  #redraw = () => {};

  /** @param {HTMLElement} home */
  constructor(home) {
    this.#home = home;
    addEventListener("resize", () => this.#redraw());
  }

  /** @param {View} view @param {Point[]} points @param {number} cutOff_db */
  show(view, points, cutOff_db) {
    const plot = (/** @type {string} */ words) => Object.assign(new Plot(words), { left: AXIS_PX });
    const pairs = [...new Set(points.map(({ place }) => place))].map((place) => ({
      place,
      own: points.filter((point) => point.place === place),
      plot: plot(`Left less right at ${place}`),
    }));
    const times = plot("Times");
    const figures = pairs.map(({ place, plot }) => {
      const words = [
        html("strong", {}, label(place)),
        "Above zero, the left is louder. Hatched time was not measured.",
      ];
      return html("figure", {}, html("figcaption", { class: "legend" }, ...words), plot.canvas);
    });
    fill(
      this.#home,
      ...figures,
      pairs.length ? times.canvas : html("p", { class: "empty" }, "Not measured in this time."),
    );
    this.#redraw = () => {
      for (const { plot, own } of pairs) {
        plot.begin(view.since, view.until);
        drawPair(plot, view, own, cutOff_db);
      }
      times.begin(view.since, view.until);
      if (times.width) drawTimes(times, view);
    };
    this.#redraw();
  }
}
