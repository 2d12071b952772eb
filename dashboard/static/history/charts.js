/** The trend charts, which share one time axis and one cursor. */

/** @import { View } from "./drawings.js" */

import { Plot } from "../plots/plot.js";
import { fill, html } from "../shared/dom.js";
import { CHARTS } from "./drawings.js";

const AXIS_PX = 72;

export class Charts {
  /** @type {View | null} */
  #view = null;
  #plots = CHARTS.map(({ title }) => Object.assign(new Plot(title || "Times"), { left: AXIS_PX }));
  #captions = CHARTS.map(({ title }) => html("figcaption", { class: "legend", hidden: !title }));
  #cursor = html("div", { class: "cursor", hidden: true });

  /** Both callbacks get the start of the step under the pointer.
   * @param {HTMLElement} home @param {(time: number | null) => void} onPoint @param {(time: number) => void} onPick */
  constructor(home, onPoint, onPick) {
    const figures = this.#plots.map(({ canvas }, index) => html("figure", {}, this.#captions[index], canvas));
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
    CHARTS.forEach(({ title, draw, height, legend }, index) => {
      fill(this.#captions[index], html("strong", {}, title), ...(legend?.(view) ?? []));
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
