/** Fetches the pieces of the pictures that are on the screen, and keeps a bounded number of them. */

/** @import { Plot } from "../../plots/plot.js" */
/** @import { Recording } from "../server.js" */

import { Picture } from "../../plots/spectrum.js";
import { decodeTile } from "../../plots/tile.js";
import { showFaults } from "../display.js";
import { call, reason } from "../server.js";

const KEPT = 160;
const AT_ONCE = 3;
const RETRY_MS = 3000;
const HILBERT_STEP_HZ = 10;

/** @typedef {"trace" | "hilbert" | "spectrogram"} Kind */
/** @typedef {{key: string, channel: number, kind: Kind, zoom: number, tile: number, start_s: number, end_s: number}} Place */
/**
 * @typedef {object} Content
 * @property {number} surveyed_s How much of the file had been read when it was asked for.
 * @property {Float32Array} [extremes] The lowest and highest value of each column.
 * @property {Picture} [picture]
 * @property {number} [peak_db]
 * @property {{canvas: OffscreenCanvas, scale: object}} [painted]
 */
/** @typedef {Place & Content} Piece */

/** The zoom whose columns are nearest to being `column_px` wide. @param {Plot} plot @param {number} column_px */
export const zoomOf = (plot, column_px) =>
  Math.max(
    0,
    Math.round(
      Math.log2((1000 * column_px * (plot.end - plot.start)) / Math.max(100, plot.width - plot.left)),
    ),
  );

export class Tiles {
  surveyed_s = 0;
  /** @type {Map<string, Piece>} The most recently used comes last. */
  #kept = new Map();
  /** @type {Place[]} */
  #wanted = [];
  /** @type {Set<string>} */
  #coming = new Set();
  #recording;
  #changed;

  /** @param {Recording} recording @param {() => void} changed */
  constructor(recording, changed) {
    this.#recording = recording;
    this.#changed = changed;
  }

  /** How many pieces the picture still waits for. */
  get lacking() {
    return this.#wanted.length;
  }

  /** What covers a plot. Until a piece comes, those of other zooms stand in for it, coarsest first.
   * @param {Plot} plot @param {number} channel @param {Kind} kind @param {number} zoom */
  cover(plot, channel, kind, zoom) {
    const length_s = (this.#recording.tile_columns * 2 ** zoom) / 1000;
    /** @type {Piece[]} */
    const own = [];
    /** @type {Place[]} */
    const missing = [];
    for (let tile = Math.floor(plot.start / length_s); tile * length_s < plot.end; tile++) {
      const key = `${channel} ${kind} ${zoom} ${tile}`;
      const place = {
        key,
        channel,
        kind,
        zoom,
        tile,
        start_s: tile * length_s,
        end_s: (tile + 1) * length_s,
      };
      const piece = this.#kept.get(key);
      if (!piece || this.#isStale(piece)) this.#wanted.push(place);
      if (piece) own.push(this.#keep(piece));
      else missing.push(place);
    }
    const standIns = [...this.#kept.values()].filter(
      (piece) =>
        piece.channel === channel &&
        (piece.kind === "trace") === (kind === "trace") &&
        missing.some(({ start_s, end_s }) => piece.start_s < end_s && start_s < piece.end_s),
    );
    return { own, missing, standIns: standIns.sort((a, b) => b.zoom - a.zoom) };
  }

  /** Only what the newest picture needs is fetched. @param {() => void} draw */
  during(draw) {
    this.#wanted = [];
    draw();
    for (const place of this.#wanted) {
      if (this.#coming.size < AT_ONCE && !this.#coming.has(place.key)) this.#fetch(place);
    }
  }

  /** @param {Piece} piece */
  #isStale({ zoom, surveyed_s, start_s, end_s }) {
    const unfinished = zoom >= this.#recording.overview_zoom && surveyed_s < end_s;
    return unfinished && this.surveyed_s > Math.max(surveyed_s, start_s);
  }

  /** @param {Piece} piece */
  #keep(piece) {
    this.#kept.delete(piece.key);
    this.#kept.set(piece.key, piece);
    if (this.#kept.size > KEPT) this.#kept.delete(this.#kept.keys().next().value ?? "");
    return piece;
  }

  /** @param {Place} place */
  async #fetch(place) {
    const [{ key, channel, kind, zoom, tile }, { surveyed_s }] = [place, this];
    const done = () => {
      this.#coming.delete(key);
      this.#changed();
    };
    this.#coming.add(key);
    try {
      const bytes = await (
        await call(`/${this.#recording.id}/${channel}/${kind}`, { zoom, tile })
      ).arrayBuffer();
      this.#keep({ ...place, surveyed_s, ...content(kind, bytes) });
      showFaults("tiles");
      done();
    } catch (error) {
      showFaults("tiles", reason(error));
      setTimeout(done, RETRY_MS);
    }
  }
}

/** @param {Kind} kind @param {ArrayBuffer} bytes */
function content(kind, bytes) {
  if (kind === "trace") return { extremes: new Float32Array(bytes) };
  const tile = decodeTile(bytes);
  const picture = new Picture(tile, tile.step_s, kind === "hilbert" ? HILBERT_STEP_HZ : tile.step_hz);
  return { picture, peak_db: picture.peak_db };
}
