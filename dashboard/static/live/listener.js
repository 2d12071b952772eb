/** Listening to one of the bed's microphones as it arrives. Alerts still sound over it. */

/** @import { Feed } from "../shared/feed.js" */

import { address, BED, notify } from "../shared/api.js";
import { audioContext } from "../shared/audio.js";
import { byId, fill, html, icon, refill, setText } from "../shared/dom.js";
import { label, say } from "../shared/words.js";

const RATE_HZ = 16_000;
const BUFFER_S = 0.3;
// Further behind than this is no longer live, so pieces are dropped until it has caught up.
const MAX_BEHIND_S = 2;
const QUIET_S = 2;

export class Listener {
  #words = html("span");
  #button = html("button", { click: () => this.#toggle() }, icon("headphones"), this.#words);
  #choice = html("select", { "aria-label": say("Microphone"), change: () => this.#follow() });
  /** @type {{socket: WebSocket, audio: AudioContext, next_s: number} | null} */
  #line = null;

  /** @param {Feed} feed */
  constructor(feed) {
    fill(byId("listen"), this.#button, this.#choice);
    feed.onChange.push(() => {
      const bed = feed.beds.get(BED);
      const streams = bed?.monitored && !bed.status.remote ? bed.status.streams : [];
      const channels = streams.flatMap(({ kind, channels }) => (kind === "sound" ? channels : []));
      byId("listen").hidden = !(feed.mayListen && channels.length);
      if (byId("listen").hidden) this.#stop();
      this.#choice.hidden = channels.length < 2;
      refill(this.#choice, channels, () => channels.map((value) => html("option", { value }, label(value))));
      const line = this.#line;
      // Silence from a broken line must not pass for a quiet chest.
      const quiet = line && line.audio.currentTime > line.next_s + QUIET_S;
      const words = quiet ? say("No sound arrives: stop") : say("Listening: stop");
      setText(this.#words, !line ? say("Listen") : this.#held ? say("Sound is held back: resume") : words);
      this.#button.ariaPressed = String(Boolean(line));
    });
  }

  /** By the browser, as during a call. Its clock then stands still. */
  get #held() {
    return Boolean(this.#line && this.#line.audio.state !== "running");
  }

  #toggle() {
    if (this.#held) return this.#follow();
    if (this.#line) return this.#stop();
    this.#start();
    notify(say("In the patient's room, use headphones: feedback sounds like wheeze."));
  }

  #follow() {
    if (!this.#line) return;
    this.#stop();
    this.#start();
  }

  #start() {
    const path = address("/api/v1/listen", { bed: BED, channel: this.#choice.value });
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}${path}`);
    // At the sound's own rate, its pieces join without a click.
    const line = { socket, audio: audioContext({ sampleRate: RATE_HZ }), next_s: 0 };
    this.#line = line;
    socket.binaryType = "arraybuffer";
    socket.onclose = ({ reason }) => {
      this.#stop();
      notify(
        say("Listening has stopped: {cause}.", { cause: reason || say("the connection was lost") }),
        true,
      );
    };
    socket.onmessage = ({ data }) => {
      const { audio } = line;
      const samples = Float32Array.from(new Int16Array(data), (sample) => sample / 32_768);
      if (!samples.length || line.next_s > audio.currentTime + MAX_BEHIND_S) return;
      if (line.next_s <= audio.currentTime) line.next_s = audio.currentTime + BUFFER_S;
      const buffer = new AudioBuffer({ length: samples.length, sampleRate: RATE_HZ });
      buffer.copyToChannel(samples, 0);
      const piece = new AudioBufferSourceNode(audio, { buffer });
      piece.connect(audio.destination);
      piece.start(line.next_s);
      line.next_s += buffer.duration;
    };
  }

  #stop() {
    if (!this.#line) return;
    const { socket, audio } = this.#line;
    this.#line = socket.onmessage = socket.onclose = null;
    socket.close();
    audio.close();
  }
}
