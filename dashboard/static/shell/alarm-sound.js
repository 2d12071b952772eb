/** Alert sounds, modelled on the bursts of IEC 60601-1-8: ten pulses for high, three for medium, two for low. */

/** @import { Priority } from "../shared/messages.js" */

/** @type {Record<Priority, {onsets_s: number[], pitches_hz: number[], pulse_s: number, every_s: number, gain: number}>} */
const BURSTS = {
  high: {
    onsets_s: [0, 0.2, 0.4, 0.8, 1, 2, 2.2, 2.4, 2.8, 3],
    pitches_hz: [523, 659, 784, 784, 880],
    pulse_s: 0.12,
    every_s: 7,
    gain: 0.9,
  },
  medium: { onsets_s: [0, 0.36, 0.72], pitches_hz: [523, 659, 784], pulse_s: 0.2, every_s: 10, gain: 0.6 },
  low: { onsets_s: [0, 0.4], pitches_hz: [659, 523], pulse_s: 0.22, every_s: 25, gain: 0.4 },
};
const RAMP_S = 0.025;
// Strong harmonics make a sound easy to locate and hard to mask.
const HARMONICS = [0, 1, 0.6, 0.45, 0.3, 0.25];

export class AlarmSound {
  #audio = new AudioContext();
  #timbre = new PeriodicWave(this.#audio, { imag: HARMONICS });
  /** @type {Priority | null} */
  #priority = null;
  /** @type {AudioBufferSourceNode | OscillatorNode | null} */
  #voice = null;
  #timer = 0;

  /** @param {() => void} onChange Called when the browser allows or blocks sound. */
  constructor(onChange) {
    this.#audio.addEventListener("statechange", () => {
      this.#restart();
      onChange();
    });
    for (const gesture of ["click", "keydown"])
      document.addEventListener(gesture, () => this.#audio.resume());
  }

  /** Browsers keep a page silent until someone has touched it. */
  get blocked() {
    return this.#audio.state !== "running";
  }

  /** Repeats the priority's burst until another is asked for. @param {Priority | null} priority */
  play(priority) {
    if (priority === this.#priority) return;
    this.#priority = priority;
    this.#restart();
  }

  #restart() {
    clearTimeout(this.#timer);
    this.#voice?.stop();
    this.#voice = null;
    if (!this.#priority || this.blocked) return;
    const burst = BURSTS[this.#priority];
    const voice = new OscillatorNode(this.#audio, { periodicWave: this.#timbre });
    const envelope = new GainNode(this.#audio, { gain: 0 });
    burst.onsets_s.forEach((onset_s, pulse) => {
      const start_s = this.#audio.currentTime + 0.05 + onset_s;
      voice.frequency.setValueAtTime(burst.pitches_hz[pulse % burst.pitches_hz.length], start_s);
      envelope.gain
        .setValueAtTime(0, start_s)
        .linearRampToValueAtTime(burst.gain, start_s + RAMP_S)
        .setValueAtTime(burst.gain, start_s + burst.pulse_s - RAMP_S)
        .linearRampToValueAtTime(0, start_s + burst.pulse_s);
    });
    voice.connect(envelope).connect(this.#audio.destination);
    voice.start();
    this.#voice = voice;
    this.#timer = setTimeout(() => this.#restart(), burst.every_s * 1000);
  }
}
