/** The trend charts, which share one time axis and one cursor. */

/** @import { View } from "./drawings.js" */

import { Plot } from "../plots/plot.js";
import { fill, html } from "../shared/dom.js";
import { say } from "../shared/words.js";
import { chartsOf } from "./drawings.js";

const AXIS_PX = 72;

export class Charts {
  /** @type {View | null} */
  #view = null;
  /** @type {{plot: Plot, caption: HTMLElement}[]} */
  #figures = [];
  #cursor = html("div", { class: "cursor", hidden: true });

  /** Both callbacks get the start of the step under the pointer.
   * @param {HTMLElement} home @param {(time: number | null) => void} onPoint @param {(time: number) => void} onPick */
  constructor(home, onPoint, onPick) {
    fill(home, this.#cursor);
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
    chartsOf(view).forEach(({ title, draw, height, legend }, index) => {
      const { plot, caption } = this.#figures[index] ?? this.#addFigure(title);
      fill(caption, html("strong", {}, title), ...(legend?.(view) ?? []));
      plot.canvas.style.height = `${height(view)}px`;
      plot.canvas.parentElement?.toggleAttribute("hidden", !height(view));
      plot.begin(view.since, view.until);
      draw(plot, view);
    });
  }

  /** @param {string} title */
  #addFigure(title) {
    const plot = Object.assign(new Plot(title || say("Time")), { left: AXIS_PX });
    const caption = html("figcaption", { class: "legend", hidden: !title });
    this.#cursor.before(html("figure", {}, caption, plot.canvas));
    this.#figures.push({ plot, caption });
    return { plot, caption };
  }

  /** @param {number} x */
  #pointAt(x) {
    this.#cursor.hidden = !this.#view || x < AXIS_PX;
    if (!this.#view || x < AXIS_PX) return null;
    const [{ plot }] = this.#figures;
    const { step_s } = this.#view;
    const time = Math.floor(plot.timeAt(x) / step_s) * step_s;
    Object.assign(this.#cursor.style, {
      left: `${plot.x(time)}px`,
      width: `${plot.x(time + step_s) - plot.x(time)}px`,
    });
    return time;
  }
}
