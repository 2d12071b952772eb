/** Plays a stretch of one channel, a piece at a time, so that a night needs no more memory than a breath. */

/** @import { Recording } from "./server.js" */

import { call, pause } from "./server.js";

const PIECE_S = 4;
const AHEAD_S = 3;
const LEAD_S = 0.05;
// Breath sounds are recorded far too quietly to hear, so they are brought up to this level.
const LOUDNESS = 0.08;
const MOST_GAIN = 300;
const RUMBLE_HZ = 50;

export class Player {
  /** @type {AudioContext | undefined} */
  #context;
  /** @type {{output: AudioNode, start_s: number, offset_s: number, queued_s: number} | null} */
  #playing = null;
  #recording;
  #changed;

  /** @param {Recording} recording @param {() => void} changed */
  constructor(recording, changed) {
    this.#recording = recording;
    this.#changed = changed;
  }

  /** The moment that is being heard, or null. */
  get now_s() {
    if (!this.#playing || !this.#context) return null;
    const { start_s, offset_s, queued_s } = this.#playing;
    const heard = this.#context.currentTime - (this.#context.outputLatency ?? 0);
    return Math.max(start_s, Math.min(queued_s, heard + offset_s));
  }

  stop() {
    this.#playing?.output.disconnect();
    this.#playing = null;
    this.#changed();
  }

  /** Resolves to whether it played to the end. @param {number} channel @param {number} start_s @param {number} end_s */
  async play(channel, start_s, end_s) {
    this.stop();
    const { id, played_rate_hz: sampleRate } = this.#recording;
    this.#context ??= new AudioContext({ sampleRate });
    const context = this.#context;
    const input = new BiquadFilterNode(context, { type: "highpass", frequency: RUMBLE_HZ });
    const level = new GainNode(context);
    // A cough is a hundred times as loud as the breath before it.
    const output = new DynamicsCompressorNode(context, { threshold: -12, knee: 6, ratio: 20, attack: 0.001 });
    input.connect(level).connect(output).connect(context.destination);
    const playing = { output, start_s, offset_s: -Infinity, queued_s: start_s };
    this.#playing = playing;
    try {
      await context.resume();
      let loudest = LOUDNESS / MOST_GAIN;
      while (this.#playing === playing && (this.now_s ?? 0) < end_s) {
        const at_s = playing.queued_s;
        if (at_s >= end_s || at_s - (this.now_s ?? 0) > AHEAD_S) {
          await pause(30);
          continue;
        }
        const bytes = await (
          await call(`/${id}/${channel}/sound`, { start_s: at_s, length_s: PIECE_S })
        ).arrayBuffer();
        const samples = new Float32Array(bytes);
        const buffer = new AudioBuffer({ length: samples.length, sampleRate });
        buffer.copyToChannel(samples, 0);
        // At the start, or when a piece came late, the clock is set anew.
        if (at_s - playing.offset_s < context.currentTime || at_s === start_s) {
          playing.offset_s = at_s - Math.ceil((context.currentTime + LEAD_S) * sampleRate) / sampleRate;
          playing.start_s = at_s;
        }
        loudest = Math.max(
          at_s === start_s ? loudest : 0.8 * loudest,
          audibleSize(samples, sampleRate),
          LOUDNESS / MOST_GAIN,
        );
        if (at_s === start_s) level.gain.value = LOUDNESS / loudest;
        else level.gain.setTargetAtTime(LOUDNESS / loudest, at_s - playing.offset_s, 0.5);
        const source = new AudioBufferSourceNode(context, { buffer });
        source.connect(input);
        source.start(at_s - playing.offset_s, 0, Math.min(PIECE_S, end_s - at_s));
        playing.queued_s = Math.min(end_s, at_s + PIECE_S);
      }
      return this.#playing === playing;
    } finally {
      if (this.#playing === playing) this.stop();
    }
  }
}

/** The root mean square, without any offset or rumble. @param {Float32Array} samples @param {number} rate_hz */
function audibleSize(samples, rate_hz) {
  let [slow, sum] = [samples[0], 0];
  for (const sample of samples) {
    slow += ((2 * Math.PI * 2 * RUMBLE_HZ) / rate_hz) * (sample - slow);
    sum += (sample - slow) ** 2;
  }
  return Math.sqrt(sum / samples.length);
}
