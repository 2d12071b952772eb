/** A canvas with a time axis, drawn in CSS pixels at the screen's own resolution. */

import { html, themed } from "../shared/dom.js";

export const INK = {
  text: themed("text"),
  muted: themed("muted"),
  grid: themed("grid"),
  well: themed("well"),
  cas: themed("cas"),
  inspiration: themed("inspiration"),
  expiration: themed("expiration"),
};
const FONT = `11px ${themed("font")}`;
const AXIS_PX = 42;
const HATCH_PX = 9;

export class Plot {
  start = 0;
  end = 1;
  left = AXIS_PX;
  width = 0;
  height = 0;

  /** @param {string} description */
  constructor(description) {
    this.canvas = html("canvas", { role: "img", "aria-label": description });
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
  }

  /** Clears the canvas for a new picture of a span of time. @param {number} start @param {number} end */
  begin(start, end) {
    const { canvas, pen } = this;
    Object.assign(this, { start, end, width: canvas.clientWidth, height: canvas.clientHeight });
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    Object.assign(pen, { font: FONT, textBaseline: "middle", lineJoin: "round", lineCap: "round" });
  }

  /** @param {number} time */
  x(time) {
    return this.left + ((time - this.start) / (this.end - this.start)) * (this.width - this.left);
  }

  /** @param {number} x */
  timeAt(x) {
    return this.start + ((x - this.left) / (this.width - this.left)) * (this.end - this.start);
  }

  /** Draws on the dark ground beside the axis, and nowhere else. @param {() => void} draw */
  inside(draw) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, 0, this.width - this.left, this.height);
    pen.clip();
    this.band(this.start, this.end, INK.well);
    draw();
    pen.restore();
  }

  /** @param {number} start @param {number} end @param {string} colour */
  band(start, end, colour, opacity = 1, top = 0, height = this.height) {
    const [from, to] = [Math.round(this.x(start)), Math.round(this.x(end))];
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: opacity });
    this.pen.fillRect(from, top, Math.max(1, to - from), height);
    this.pen.globalAlpha = 1;
  }

  /** Marks time about which nothing is known, so that it cannot pass for quiet.
   * @param {number} start @param {number} end @param {string} words */
  hatch(start, end, words) {
    const { pen, height } = this;
    const [from, to] = [this.x(Math.max(start, this.start)), this.x(Math.min(end, this.end))];
    if (to <= from) return;
    pen.save();
    pen.beginPath();
    pen.rect(from, 0, to - from, height);
    pen.clip();
    this.band(start, end, INK.well, 0.7);
    pen.beginPath();
    for (let x = from - height - (from % HATCH_PX); x < to; x += HATCH_PX) {
      pen.moveTo(x, height);
      pen.lineTo(x + height, 0);
    }
    this.stroke(INK.grid);
    if (pen.measureText(words).width + 16 < to - from)
      this.text(words, (from + to) / 2, height / 2, "center", INK.text);
    pen.restore();
  }

  /** A label on the axis, with a rule across the plot. @param {string} words @param {number} y */
  level(words, y, opacity = 0.6) {
    this.band(this.start, this.end, INK.grid, opacity, Math.round(y), 1);
    this.text(words, this.left - 8, Math.min(Math.max(y, 7), this.height - 6), "right");
  }

  /** @param {string} words @param {number} x @param {number} y @param {CanvasTextAlign} textAlign */
  text(words, x, y, textAlign, fillStyle = INK.muted) {
    Object.assign(this.pen, { fillStyle, textAlign }).fillText(words, x, y);
  }

  /** @param {string} strokeStyle */
  stroke(strokeStyle, lineWidth = 1) {
    Object.assign(this.pen, { strokeStyle, lineWidth }).stroke();
  }
}

/** The least of 1, 2 or 5 times a power of ten that is not below `value`. @param {number} value */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value) ?? 10);
}
