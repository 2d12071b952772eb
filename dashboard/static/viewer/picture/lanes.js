/** A channel's lane: airflow with its breaths, or a waveform above a spectrum with its events. */

/** @import { Scene } from "../recording.js" */
/** @import { Piece } from "./tiles.js" */

import { INK, Plot, roundUp } from "../../plots/plot.js";
import { drawFrequencyAxis, liftOf } from "../../plots/spectrum.js";
import { html } from "../../shared/dom.js";
import { label, QUALITY_WORDS } from "../../shared/words.js";
import { drawItems } from "./outlines.js";
import { zoomOf } from "./tiles.js";
import { Trace } from "./traces.js";

const WAVE_INK = "#7f93b2";
const FINEST_ZOOM = 2;
// The colours follow the sound on the screen, but not its every small change.
const STEADY_DB = 3;
const SCALES = {
  hilbert: { above_db: 6, range_db: 36 },
  spectrogram: { above_db: 8, range_db: 50 },
};

/** @typedef {{top_db: number, range_db: number, lift_db: Float32Array}} Scale */

/** Time that has not been read, or that the file lacks, must not pass for quiet.
 * @param {Plot} plot @param {Trace} trace @param {Scene} scene */
export function hatchGaps(plot, trace, { tiles }, named = true) {
  for (const [start_s, end_s] of trace.gaps)
    plot.hatch(
      start_s,
      end_s,
      !named ? "" : end_s > tiles.surveyed_s && end_s - start_s > 60 ? "Reading…" : "No samples",
    );
}

export class FlowLane {
  plot = new Plot("Airflow in litres a second, with inspiration upwards");
  element = html(
    "figure",
    { class: "lane airflow" },
    html("div", {}, this.plot.canvas),
    html("figcaption", {}, "Airflow"),
  );

  /** @param {number} channel */
  constructor(channel) {
    this.channel = channel;
  }

  /** @param {Scene} scene */
  draw(scene) {
    const [{ plot }, { view, tiles, findings }] = [this, scene];
    plot.begin(view.start_s, view.end_s);
    const trace = new Trace(plot, tiles, this.channel);
    const peak_l_s = Math.max(0.05, trace.peak);
    const tick_l_s = roundUp(peak_l_s / 2.5);
    const y = (/** @type {number} */ flow) =>
      (plot.height / 2) * (1 - flow / (1.25 * Math.max(peak_l_s, tick_l_s)));
    plot.inside(() => {
      for (const { start_s, inspiration_end_s, end_s } of view.span_s < 600 ? findings.breaths : []) {
        if (end_s < plot.start || start_s > plot.end) continue;
        plot.band(start_s, inspiration_end_s, INK.inspiration, 0.15);
        plot.band(inspiration_end_s, end_s, INK.expiration, 0.15);
      }
      trace.draw(y, INK.text);
      hatchGaps(plot, trace, scene);
    });
    plot.level(String(tick_l_s), y(tick_l_s));
    plot.level("0", y(0), 1);
    plot.text("L/s", plot.left - 8, plot.height - 8, "right");
  }
}

export class SoundLane {
  /** @type {"hilbert" | "spectrogram"} What is drawn, which from afar is always the spectrogram. */
  kind = "hilbert";
  /** @type {Scale | undefined} */
  #scale;

  /** @param {number} channel @param {string} name */
  constructor(channel, name) {
    this.channel = channel;
    this.name = name;
    this.wave = new Plot(`Waveform of ${name}`);
    this.plot = new Plot(`Spectrum of ${name}`);
    this.element = html(
      "figure",
      { class: "lane microphone" },
      html("div", { class: "wave" }, this.wave.canvas),
      html("div", { class: "spectrum" }, this.plot.canvas),
      html("figcaption", {}, label(name)),
    );
  }

  /** @param {Scene} scene */
  draw(scene) {
    const [{ plot, wave }, { view, tiles, findings }] = [this, scene];
    wave.begin(view.start_s, view.end_s);
    plot.begin(view.start_s, view.end_s);
    const trace = new Trace(wave, tiles, this.channel);
    const top = Math.max(1e-6, 1.25 * trace.peak);
    wave.inside(() => {
      trace.draw((value) => (wave.height / 2) * (1 - value / top), WAVE_INK);
      hatchGaps(wave, trace, scene, false);
    });
    if (trace.peak)
      wave.text(`${Math.round(20 * Math.log10(top))} dB`.replace("-", "−"), wave.left - 4, 8, "right");
    plot.inside(() => {
      this.#drawSpectrum(scene);
      for (const { channel, start_s, end_s, quality } of findings.unusable.values()) {
        if (channel === this.name)
          plot.hatch(start_s, end_s ?? findings.analysed_s, QUALITY_WORDS[quality] ?? label(quality));
      }
      hatchGaps(plot, trace, scene);
    });
    drawFrequencyAxis(plot);
    drawItems(plot, scene, this.channel);
    this.element.toggleAttribute("data-current", scene.channel === this.channel);
  }

  /** @param {Scene} scene */
  #drawSpectrum({ tiles, recording, wantsHilbert }) {
    const { plot } = this;
    const hilbertZoom = Math.max(FINEST_ZOOM, zoomOf(plot, 1.5));
    this.kind = wantsHilbert && hilbertZoom <= recording.hilbert_zoom + 1 ? "hilbert" : "spectrogram";
    const zoom =
      this.kind === "hilbert"
        ? Math.min(hilbertZoom, recording.hilbert_zoom)
        : Math.max(FINEST_ZOOM + 1, hilbertZoom);
    const { own, standIns } = tiles.cover(plot, this.channel, this.kind, zoom);
    if (own.length) {
      const scale = scaleOf(own, this.kind);
      if (!this.#scale || !alike(scale, this.#scale)) this.#scale = scale;
      for (const piece of own) paint(piece, this.#scale);
    }
    for (const { painted, start_s, end_s } of [...standIns, ...own]) {
      // On whole pixels, or a seam would show between neighbours.
      const [from, to] = [start_s, end_s].map(
        (at_s) => Math.round(plot.x(at_s) * devicePixelRatio) / devicePixelRatio,
      );
      if (painted) plot.pen.drawImage(painted.canvas, from, 0, to - from, plot.height);
    }
  }
}

/** @param {Piece[]} pieces @param {keyof typeof SCALES} kind @returns {Scale} */
function scaleOf(pieces, kind) {
  const peaks_db = pieces.map(({ peak_db = 0 }) => peak_db).sort((a, b) => a - b);
  const { above_db, range_db } = SCALES[kind];
  const top_db = Math.max(-100, peaks_db[Math.floor(0.7 * peaks_db.length)] + above_db);
  return { top_db, range_db, lift_db: liftOf(pieces.flatMap(({ picture }) => picture ?? [])) };
}

/** @param {Scale} a @param {Scale} b */
const alike = (a, b) =>
  a.range_db === b.range_db &&
  a.lift_db.length === b.lift_db.length &&
  a.lift_db.every((lift_db, row) => Math.abs(a.top_db - lift_db - b.top_db + b.lift_db[row]) <= STEADY_DB);

/** @param {Piece} piece @param {Scale} scale */
function paint(piece, scale) {
  const { picture, painted } = piece;
  if (!picture || painted?.scale === scale) return;
  const canvas = painted?.canvas ?? new OffscreenCanvas(picture.width, picture.height);
  canvas.getContext("2d")?.putImageData(picture.image(scale.top_db, scale.range_db, scale.lift_db), 0, 0);
  piece.painted = { canvas, scale };
}
