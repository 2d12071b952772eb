/** The span of time that is on the screen. */

const SHORTEST_S = 0.4;
const GLIDE_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 200;

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export class View {
  start_s = 0;
  span_s = 1;
  #from = { start_s: 0, span_s: 1, at: -Infinity };
  /** Where it is, or is gliding to. */
  goal = { start_s: 0, span_s: 1 };
  #changed;

  /** @param {number} duration_s @param {() => void} changed */
  constructor(duration_s, changed) {
    this.duration_s = duration_s;
    this.#changed = changed;
  }

  get end_s() {
    return this.start_s + this.span_s;
  }

  /** @param {number} start_s */
  show(start_s, span_s = this.goal.span_s, glide = false) {
    const fitting_s = this.#fit(span_s);
    this.goal = { start_s: clamp(start_s, 0, this.duration_s - fitting_s), span_s: fitting_s };
    this.#from = { start_s: this.start_s, span_s: this.span_s, at: glide ? performance.now() : -Infinity };
    this.advance();
    this.#changed();
  }

  /** Keeps `at_s` where it is on the screen. @param {number} factor @param {number} at_s */
  zoom(factor, at_s, glide = false) {
    const span_s = this.#fit(this.goal.span_s * factor);
    this.show(at_s - (span_s * (at_s - this.start_s)) / this.span_s, span_s, glide);
  }

  /** Moves no more than it must for the stretch to be seen well. @param {number} start_s @param {number} end_s */
  reveal(start_s, end_s) {
    const { goal } = this;
    const span_s = Math.max(goal.span_s > 40 ? 10 : goal.span_s, 1.5 * (end_s - start_s));
    const inside = start_s > goal.start_s + 0.05 * span_s && end_s < goal.start_s + 0.95 * span_s;
    if (!inside || span_s !== goal.span_s) this.show((start_s + end_s - span_s) / 2, span_s, true);
  }

  /** Returns whether it is still gliding. */
  advance() {
    const share = 1 - (1 - Math.min(1, (performance.now() - this.#from.at + 1) / GLIDE_MS)) ** 3;
    this.start_s = this.#from.start_s + share * (this.goal.start_s - this.#from.start_s);
    this.span_s = this.#from.span_s + share * (this.goal.span_s - this.#from.span_s);
    return share < 1;
  }

  /** @param {number} span_s */
  #fit(span_s) {
    return Math.min(this.duration_s, Math.max(SHORTEST_S, span_s));
  }
}
