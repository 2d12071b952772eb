/** Keeps a strip for each of the bed's signals, and scrolls them together. */

/** @import { Feed } from "../shared/feed.js" */
/** @import { Message } from "../shared/messages.js" */

import { Plot } from "../plots/plot.js";
import { shade } from "../plots/spectrum.js";
import { decodeTile } from "../plots/tile.js";
import { BED } from "../shared/api.js";
import { byId, fill } from "../shared/dom.js";
import { say } from "../shared/words.js";
import { FlowStrip, SpectrumStrip } from "./strips.js";

const FRAME_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 500 : 40;
const NARROW_PX = 700;
// Tiles come a third of a second at a time. Keeping that far behind them makes the edge move evenly.
const LAG_S = 0.4;
const JUMP_S = 1.5;

export class Traces {
  /** @type {Map<string, SpectrumStrip>} */
  #spectra = new Map();
  /** @type {FlowStrip | null} */
  #flow = null;
  #axis = new Plot(say("Seconds before now"));
  /** The bed's time line less this page's clock. */
  #offset_s = 0;
  #drawnAt = 0;
  #openedTime = 0;
  /** @type {string | null} */
  #period = null;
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
      const strip = this.#spectrum(tile.channel);
      strip.add(tile);
      if (tile.time < this.#openedTime) strip.watched_s = tile.end_s + JUMP_S;
      this.#follow(tile.end_s);
    });
    requestAnimationFrame((now) => this.#frame(now));
  }

  /** @param {Message} message */
  #take(message) {
    if (message.type === "hello") this.#openedTime = message.time;
    if (message.type === "hello" || (message.type === "status" && message.period !== this.#period)) {
      this.#period = message.type === "status" ? message.period : null;
      this.#spectra.clear();
      this.#flow = null;
    } else if (message.type === "flow") {
      this.#flow ??= new FlowStrip();
      this.#flow.add(message);
      const heard_s = Math.max(...[...this.#spectra.values()].map(({ end_s }) => end_s));
      if (this.#flow.end_s - heard_s > JUMP_S) this.#follow(this.#flow.end_s);
    } else if (message.type === "cas") {
      this.#spectrum(message.channel).mark(message);
    } else if (message.type === "series") {
      for (const strip of this.#spectra.values()) strip.countIn(message.events);
    } else if (message.type === "sound") {
      this.#spectrum(message.channel).name(message);
    }
  }

  /** @param {string} channel */
  #spectrum(channel) {
    const strip = this.#spectra.get(channel) ?? new SpectrumStrip(channel);
    this.#spectra.set(channel, strip);
    return strip;
  }

  /** A strip appears with its first samples, and stays for as long as the bed has that channel. */
  #arrange() {
    const bed = this.#feed.beds.get(BED);
    const absence = bed?.status.remote ? "remote" : bed?.monitored === false ? "off" : null;
    const streams = bed && !absence ? bed.status.streams : [];
    const strips = [
      streams.some(({ kind }) => kind === "flow") && this.#flow,
      ...streams.flatMap(({ channels }) => channels.map((channel) => this.#spectra.get(channel))),
    ].flatMap((strip) => (strip ? [strip.element] : []));
    if (strips.some((strip) => !strip.isConnected) || strips.length !== byId("strips").childElementCount) {
      fill(byId("strips"), ...strips);
    }
    byId("traces").dataset.shows = strips.length ? "strips" : (absence ?? "nothing");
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
    // Few strips are tall, and a shorter span keeps a wheeze in proportion.
    const span_s = innerWidth < NARROW_PX ? 8 : this.#spectra.size < 3 ? 12 : 20;
    const end_s = now / 1000 + this.#offset_s;
    const shedding = (this.#feed.beds.get(BED)?.status.effort ?? "full") !== "full";
    const missing = shedding ? say("Spectrum not drawn while the computer catches up") : say("No signal");
    this.#flow?.draw(end_s - span_s, end_s);
    for (const strip of this.#spectra.values()) strip.draw(end_s - span_s, end_s, missing);
    const axis = this.#axis;
    axis.begin(-span_s, 0);
    for (let ago_s = span_s; ago_s > 0; ago_s -= span_s / 4) {
      axis.text(`−${ago_s} s`, axis.x(-ago_s), axis.height / 2, ago_s === span_s ? "left" : "center");
    }
    axis.text(say("now"), axis.width, axis.height / 2, "right");
  }
}
