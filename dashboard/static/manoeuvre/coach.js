/** Follows the airflow through the manoeuvre, and knows what to ask for next. Times are Unix seconds. */

/** @import { FlowTrace, Phase } from "../shared/messages.js" */

/** @typedef {"ready" | "hold" | "deeper" | "back" | "fill" | "hold-again" | "done"} Step */
/** @typedef {{time: number, flow_l_s: number, heard: boolean}} Breath */
/** @typedef {{low_l_s: number, high_l_s: number, breaths: number}} Quartile */

/** @type {Step[]} */
export const STEPS = ["hold", "deeper", "back", "fill", "hold-again"];
export const HOLD_S = 5;
export const ENOUGH_BREATHS = 3;
// As the monitor does, a breath's flow is taken as the mean over the top 20% of its inspiration.
const TOP_SHARE = 0.8;
const STILL_L_S = 0.04;
const KEPT_S = 8;
const REPEATED_S = 30;
const HEARD_WITHIN_S = 12;
const STEP_SHARE = 0.15;
const FEWEST_EACH_WAY = 6;
const MOST_EACH_WAY = 20;
const LEAST_RANGE = 1.5;
const FEWEST_HEARD = 5; // as a curve needs

export class Coach {
  /** @type {Step} */
  step = "ready";
  /** @type {Breath[]} */
  breaths = [];
  since = 0;
  now = 0;
  flow_l_s = 0;
  /** @type {[number, number][]} */
  #samples = [];
  /** @type {{time: number, phase: Phase}} */
  #phase = { time: -Infinity, phase: null };
  #stepBegan = 0;
  #movedAt = 0;

  get running() {
    return this.step !== "ready" && this.step !== "done";
  }

  get holding() {
    return this.step === "hold" || this.step === "hold-again";
  }

  get held_s() {
    return this.now - Math.max(this.#movedAt, this.#stepBegan);
  }

  /** Whether deep breaths stand clear of shallow ones. A sigh or two in quiet breathing do not make it so. */
  get wide() {
    const flows = this.breaths.map(({ flow_l_s }) => flow_l_s).sort((a, b) => a - b);
    return flows[flows.length - ENOUGH_BREATHS] > LEAST_RANGE * flows[ENOUGH_BREATHS - 1];
  }

  /** Why the breaths so far are no manoeuvre, if they are none. @returns {"few" | "narrow" | "unheard" | null} */
  get flaw() {
    if (this.breaths.length < FEWEST_EACH_WAY) return "few";
    if (!this.wide) return "narrow";
    return this.breaths.filter(({ heard }) => heard).length < FEWEST_HEARD ? "unheard" : null;
  }

  /** All that another page needs to go on from here. */
  get state() {
    const { step, breaths, since, now } = this;
    return {
      step,
      breaths,
      since,
      now,
      stepBegan: this.#stepBegan,
      movedAt: this.#movedAt,
      phase: this.#phase,
      samples: this.#samples,
    };
  }

  set state({ stepBegan, movedAt, phase, samples, ...rest }) {
    Object.assign(this, rest);
    [this.#stepBegan, this.#movedAt, this.#phase, this.#samples] = [stepBegan, movedAt, phase, samples];
  }

  /** Four equal parts of the flows reached. A breath counts unless it has turned out not to be heard.
   * @returns {Quartile[]} */
  get quartiles() {
    if (this.breaths.length < 2) return [];
    const [least, most] = this.#range;
    const width = (most - least + 1e-6) / 4;
    const counted = this.breaths.filter(({ heard, time }) => heard || time > this.now - HEARD_WITHIN_S);
    return [0, 1, 2, 3].map((number) => ({
      low_l_s: least + number * width,
      high_l_s: least + (number + 1) * width,
      breaths: counted.filter(({ flow_l_s }) => Math.floor((flow_l_s - least) / width) === number).length,
    }));
  }

  /** The flow to aim at with the next breath, if there is one. */
  get target_l_s() {
    const last = this.breaths.at(-1)?.flow_l_s;
    const [least, most] = this.#range;
    if (last === undefined) return null;
    if (this.step === "deeper") return most + STEP_SHARE * Math.max(most / 2, least);
    if (this.step === "back") return Math.max(least, last - (most - least) / 10);
    const gap = this.step === "fill" && this.#gap;
    return gap ? (gap.low_l_s + gap.high_l_s) / 2 : null;
  }

  start() {
    Object.assign(this, { step: "hold", breaths: [], since: this.now });
    this.#stepBegan = this.now;
  }

  next() {
    this.step = STEPS[STEPS.indexOf(this.step) + 1] ?? "done";
    this.#stepBegan = this.now;
    if (this.step === "fill" && !this.#gap) this.next();
  }

  /** @param {FlowTrace} piece */
  follow({ time, start_s, step_s, flow_l_s, phases }) {
    // A new connection begins with the last seconds again.
    if (time + flow_l_s.length * step_s < this.now + step_s / 2 && time > this.now - REPEATED_S) return;
    // Nothing is known of the air in a gap, so a hold begins again after it.
    const afterGap = Math.abs(time - this.now) > 1;
    if (afterGap) this.#phase = { time, phase: null };
    this.now = time + flow_l_s.length * step_s;
    const speed_l_s = flow_l_s.reduce((sum, flow) => sum + Math.abs(flow), 0) / flow_l_s.length;
    if (afterGap || speed_l_s > STILL_L_S || this.#phase.phase) this.#movedAt = this.now;
    this.flow_l_s = flow_l_s.at(-1) ?? 0;
    this.#samples = this.#samples.filter(([at]) => at > time - KEPT_S && at < time);
    for (const [index, flow] of flow_l_s.entries()) this.#samples.push([time + index * step_s, flow]);
    for (const change of phases) {
      const ended = this.#phase;
      this.#phase = { time: time + change.start_s - start_s, phase: change.phase };
      if (ended.phase === "inspiration" && this.running && this.step !== "hold") this.#count(ended.time);
    }
    if (this.step === "hold") this.since = this.now - this.held_s;
    if (!this.#stepIsOver) return;
    // Breaths that never got deeper leave nothing to come back from.
    if (this.step === "deeper" && !this.wide) this.step = "done";
    else this.next();
  }

  /** The monitor has measured the breath that began then. @param {number} time */
  confirm(time) {
    for (const breath of this.breaths) breath.heard ||= Math.abs(breath.time - time) < 0.3;
  }

  /** @param {number} time */
  #count(time) {
    const flows = this.#samples.filter(([at]) => at >= time).map(([, flow]) => flow);
    const top = flows.filter((flow) => flow > 0 && flow >= TOP_SHARE * Math.max(...flows));
    if (top.length)
      this.breaths.push({ time, flow_l_s: top.reduce((sum, flow) => sum + flow) / top.length, heard: false });
  }

  get #range() {
    const flows = this.breaths.map(({ flow_l_s }) => flow_l_s);
    return [Math.min(...flows), Math.max(...flows)];
  }

  get #gap() {
    return this.quartiles.findLast(({ breaths }) => breaths < ENOUGH_BREATHS);
  }

  get #stepIsOver() {
    if (this.holding) return this.held_s >= HOLD_S;
    const flows = this.breaths.filter(({ time }) => time >= this.#stepBegan).map(({ flow_l_s }) => flow_l_s);
    const [least, most] = this.#range;
    if (!this.running) return false;
    // Long deep breathing makes people dizzy, so no step goes on for ever.
    if (flows.length >= MOST_EACH_WAY) return true;
    if (this.step === "fill") return !this.#gap;
    if (flows.length < FEWEST_EACH_WAY) return false;
    if (this.step === "back") return flows[flows.length - 1] < least + (most - least) / 8;
    return this.wide && Math.max(...flows.slice(-2)) < most;
  }
}
