/** Keeps a lane for each of the bed's signals, and scrolls them together. */

/** @import { Feed } from "../shared/feed.js" */
/** @import { Message } from "../shared/messages.js" */

import { Plot } from "../plots/plot.js";
import { shade } from "../plots/spectrum.js";
import { decodeTile } from "../plots/tile.js";
import { BED } from "../shared/api.js";
import { byId, fill } from "../shared/dom.js";
import { FlowLane, SpectrumLane } from "./lanes.js";

const FRAME_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 500 : 40;
const NARROW_PX = 700;
// Tiles come a third of a second at a time. Keeping that far behind them makes the edge move evenly.
const LAG_S = 0.4;
const JUMP_S = 1.5;

export class Traces {
  /** @type {Map<string, SpectrumLane>} */
  #spectra = new Map();
  /** @type {FlowLane | null} */
  #flow = null;
  #axis = new Plot("Seconds before now");
  /** The bed's time line less this page's clock. */
  #offset_s = 0;
  #drawnAt = 0;
  #feed;

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    byId("time-axis").append(this.#axis.canvas);
    const shades = Array.from({ length: 9 }, (_, step) => shade(step / 8));
    byId("colour-scale").style.background = `linear-gradient(to right, ${shades})`;
    feed.onMessage.push((message) => this.#take(message));
    feed.onChange.push(() => this.#arrange());
    feed.onTile.push((buffer) => {
      const tile = decodeTile(buffer);
      this.#spectrum(tile.channel).add(tile);
      this.#follow(tile.end_s);
    });
    requestAnimationFrame((now) => this.#frame(now));
  }

  /** @param {Message} message */
  #take(message) {
    if (message.type === "hello") {
      this.#spectra.clear();
      this.#flow = null;
    } else if (message.type === "flow") {
      this.#flow ??= new FlowLane();
      this.#flow.add(message);
      const heard_s = Math.max(...[...this.#spectra.values()].map(({ end_s }) => end_s));
      if (this.#flow.end_s - heard_s > JUMP_S) this.#follow(this.#flow.end_s);
    } else if (message.type === "cas") {
      this.#spectrum(message.channel).mark(message);
    }
  }

  /** @param {string} channel */
  #spectrum(channel) {
    const lane = this.#spectra.get(channel) ?? new SpectrumLane(channel);
    this.#spectra.set(channel, lane);
    return lane;
  }

  /** A lane appears with its first samples, and stays for as long as the bed has that channel. */
  #arrange() {
    const status = this.#feed.beds.get(BED)?.status;
    const streams = status && !status.remote ? status.streams : [];
    const lanes = [
      streams.some(({ kind }) => kind === "flow") && this.#flow,
      ...streams.flatMap(({ channels }) => channels.map((channel) => this.#spectra.get(channel))),
    ].flatMap((lane) => (lane ? [lane.element] : []));
    if (lanes.some((lane) => !lane.isConnected) || lanes.length !== byId("lanes").childElementCount) {
      fill(byId("lanes"), ...lanes);
    }
    byId("traces").dataset.shows = lanes.length ? "lanes" : status?.remote ? "remote" : "nothing";
  }

  /** @param {number} newest_s */
  #follow(newest_s) {
    const error_s = newest_s - LAG_S - performance.now() / 1000 - this.#offset_s;
    this.#offset_s += Math.abs(error_s) > JUMP_S ? error_s : 0.03 * error_s;
  }

  /** Scrolling goes on when nothing arrives, so that old traces leave the screen. @param {number} now */
  #frame(now) {
    requestAnimationFrame((next) => this.#frame(next));
    if (now - this.#drawnAt < FRAME_MS) return;
    this.#drawnAt = now;
    // Few lanes are tall, and a shorter span keeps a wheeze in proportion.
    const span_s = innerWidth < NARROW_PX ? 8 : this.#spectra.size < 3 ? 12 : 20;
    const end_s = now / 1000 + this.#offset_s;
    const shedding = (this.#feed.beds.get(BED)?.status.effort ?? "full") !== "full";
    const missing = shedding ? "Spectrum not drawn while the computer catches up" : "No signal";
    this.#flow?.draw(end_s - span_s, end_s);
    for (const lane of this.#spectra.values()) lane.draw(end_s - span_s, end_s, missing);
    const axis = this.#axis;
    axis.begin(-span_s, 0);
    for (let ago_s = span_s; ago_s > 0; ago_s -= span_s / 4) {
      axis.text(`−${ago_s} s`, axis.x(-ago_s), axis.height / 2, ago_s === span_s ? "left" : "center");
    }
    axis.text("now", axis.width, axis.height / 2, "right");
  }
}
