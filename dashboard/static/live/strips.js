/** The scrolling strips of the live page: airflow, and one Hilbert spectrum for each microphone. */

/** @import { Tile } from "../plots/tile.js" */
/** @import { CasEvent, FlowTrace, Phase, Sound } from "../shared/messages.js" */

import { INK, Plot, roundUp } from "../plots/plot.js";
import { drawFrequencyAxis, outline, Picture, TOP_HZ } from "../plots/spectrum.js";
import { html } from "../shared/dom.js";
import { label, QUALITY_WORDS, SOUND_WORDS, say } from "../shared/words.js";

const KEPT_S = 32;
const STEP_S = 0.016;
const STEP_HZ = 10;
const RING_COLUMNS = Math.round(KEPT_S / STEP_S);
// The colour scale follows the loudest breaths, but too slowly to brighten the pauses between them.
const RISE_SHARE = 0.3;
const FALL_DB = 0.12;
// The newest moment is always still on its way.
const IN_TRANSIT_S = 1.5;

/** @template {{end_s: number}} Mark @param {Mark[]} marks @param {Mark} newest */
const withNewest = (marks, newest) => [
  ...marks.filter(({ end_s }) => Math.abs(newest.end_s - end_s) < KEPT_S),
  newest,
];

class Strip {
  /** @type {{start_s: number, end_s: number, quality: string}[]} What has arrived, in order. */
  spans = [];
  /** Before this, a gap may only mean that nobody was looking, so that nothing was drawn. */
  watched_s = -Infinity;

  /** @param {string} name @param {string} description */
  constructor(name, description) {
    this.plot = new Plot(description);
    const caption = html("figcaption", {}, name);
    this.element = html("figure", { class: "strip" }, this.plot.canvas, caption);
  }

  get end_s() {
    return this.spans.at(-1)?.end_s ?? -Infinity;
  }

  /** @param {number} start_s @param {number} end_s @param {string} quality */
  cover(start_s, end_s, quality) {
    this.spans = this.spans.filter((span) => span.end_s > end_s - KEPT_S && span.start_s < start_s);
    const last = this.spans.at(-1);
    if (last?.quality === quality && start_s - last.end_s < 0.1) last.end_s = end_s;
    else this.spans.push({ start_s, end_s, quality });
  }

  /** @param {string} missing The words for time from which nothing arrived. */
  hatchUnusable(missing) {
    const { plot } = this;
    let known_s = plot.start;
    for (const { start_s, end_s, quality } of this.spans) {
      if (start_s - known_s > 0.1)
        plot.hatch(known_s, start_s, known_s > Math.max(plot.start, this.watched_s) ? missing : "");
      if (quality !== "good") plot.hatch(start_s, end_s, QUALITY_WORDS[quality] ?? label(quality));
      known_s = end_s;
    }
    if (plot.end - known_s > IN_TRANSIT_S) plot.hatch(known_s, plot.end, missing);
  }
}

export class SpectrumStrip extends Strip {
  /** @type {CasEvent[]} */
  #events = [];
  /** @type {Sound[]} */
  #sounds = [];
  #ring = new OffscreenCanvas(RING_COLUMNS, TOP_HZ / STEP_HZ);
  #ringPen = /** @type {OffscreenCanvasRenderingContext2D} */ (this.#ring.getContext("2d"));
  #top_db = -Infinity;

  /** @param {string} channel */
  constructor(channel) {
    super(label(channel), say("Hilbert spectrum of {channel}", { channel }));
    this.element.dataset.channel = channel;
  }

  /** @param {Tile} tile */
  add(tile) {
    const picture = new Picture(tile, STEP_S, STEP_HZ);
    const above_db = picture.peak_db - this.#top_db;
    // Far off the scale, as at the start or after a change of gain, it begins afresh.
    if (Math.abs(above_db) > 50) this.#top_db = picture.peak_db + 5;
    else if (tile.quality === "good") this.#top_db += Math.max(RISE_SHARE * above_db, -FALL_DB);
    const image = picture.image(this.#top_db);
    const column = Math.round(tile.start_s / STEP_S) % RING_COLUMNS;
    for (const turn of [-1, 0, 1]) this.#ringPen.putImageData(image, column + turn * RING_COLUMNS, 0);
    this.cover(tile.start_s, tile.end_s, tile.quality);
  }

  /** @param {CasEvent} event */
  mark(event) {
    this.#events = withNewest(this.#events, event);
  }

  /** @param {string[]} ids Isolated events that began a series after all. */
  countIn(ids) {
    for (const event of this.#events) event.isolated &&= !ids.includes(event.id);
  }

  /** @param {Sound} sound */
  name(sound) {
    this.#sounds = withNewest(this.#sounds, sound).sort((a, b) => a.start_s - b.start_s);
  }

  /** @param {number} start_s @param {number} end_s @param {string} missing */
  draw(start_s, end_s, missing) {
    const { plot } = this;
    plot.begin(start_s, end_s);
    plot.inside(() => {
      for (const span of this.spans) this.#drawRing(Math.max(span.start_s, start_s), span.end_s);
      this.hatchUnusable(missing);
      for (const event of this.#events) outline(plot, event);
      this.#drawSounds();
    });
    drawFrequencyAxis(plot);
  }

  /** A rule over each sound, and its name where that has room. */
  #drawSounds() {
    const { plot } = this;
    let free_x = -Infinity;
    for (const { kind, start_s, end_s } of this.#sounds) {
      const [words, x] = [SOUND_WORDS[kind] ?? label(kind), plot.x(start_s)];
      plot.band(start_s, end_s, INK.text, 0.08);
      plot.band(start_s, end_s, INK.text, 0.8, 0, 2);
      if (x < free_x) continue;
      plot.text(words, x + 2, 12, "left", INK.text);
      free_x = x + plot.pen.measureText(words).width + 8;
    }
  }

  /** @param {number} start_s @param {number} end_s */
  #drawRing(start_s, end_s) {
    const { plot } = this;
    for (let turn_s = Math.floor(start_s / KEPT_S) * KEPT_S; turn_s < end_s; turn_s += KEPT_S) {
      const [from_s, to_s] = [Math.max(start_s, turn_s), Math.min(end_s, turn_s + KEPT_S)];
      if (to_s <= from_s) return;
      const [column, columns] = [(from_s - turn_s) / STEP_S, (to_s - from_s) / STEP_S];
      const [x, width] = [plot.x(from_s), plot.x(to_s) - plot.x(from_s)];
      plot.pen.drawImage(this.#ring, column, 0, columns, this.#ring.height, x, 0, width, plot.height);
    }
  }
}

export class FlowStrip extends Strip {
  /** @type {FlowTrace[]} */
  #pieces = [];

  constructor() {
    super(say("Airflow"), say("Airflow in litres a second, with inspiration upwards"));
    this.element.id = "flow";
  }

  /** @param {FlowTrace} piece */
  add(piece) {
    const kept = this.#pieces.filter(
      ({ start_s }) => start_s > piece.start_s - KEPT_S && start_s <= piece.start_s,
    );
    this.#pieces = [...kept, piece];
    this.cover(piece.start_s, piece.start_s + piece.step_s * piece.flow_l_s.length, "good");
  }

  /** @param {number} start_s @param {number} end_s */
  draw(start_s, end_s) {
    const { plot } = this;
    const peak_l_s = Math.max(0.05, ...this.#pieces.flatMap(({ flow_l_s }) => flow_l_s.map(Math.abs)));
    const tick_l_s = roundUp(peak_l_s / 2.5);
    plot.begin(start_s, end_s);
    const y = (/** @type {number} */ flow) =>
      (plot.height / 2) * (1 - flow / (1.25 * Math.max(peak_l_s, tick_l_s)));
    plot.inside(() => {
      this.#shadePhases();
      this.#trace(y);
      this.hatchUnusable(say("No signal"));
    });
    plot.level(String(tick_l_s), y(tick_l_s));
    plot.level("0", y(0), 1);
    plot.text("L/s", plot.left - 8, plot.height - 8, "right");
  }

  #shadePhases() {
    /** @type {{start_s: number, phase: Phase}[]} */
    const changes = this.#pieces.flatMap(({ phases }) => phases);
    changes.forEach(({ start_s, phase }, index) => {
      if (phase) this.plot.band(start_s, changes[index + 1]?.start_s ?? this.end_s, INK[phase], 0.15);
    });
  }

  /** @param {(flow_l_s: number) => number} y */
  #trace(y) {
    const { plot } = this;
    let last_s = -Infinity;
    plot.pen.beginPath();
    for (const { start_s, step_s, flow_l_s } of this.#pieces) {
      flow_l_s.forEach((flow, sample) => {
        const time_s = start_s + sample * step_s;
        plot.pen[time_s - last_s > 3 * step_s ? "moveTo" : "lineTo"](plot.x(time_s), y(flow));
        last_s = time_s;
      });
    }
    plot.stroke(INK.text, 1.75);
  }
}
