/** Alert sounds, modelled on the bursts of IEC 60601-1-8: ten pulses for high, three for medium, two for low. */

/** @import { Priority } from "../../shared/messages.js" */

import { audioContext } from "../../shared/audio.js";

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
const RAMP_S = 0.03;
// A chest microphone hears those pitches as wheeze, and they mask a real one. The analysis is deaf to this.
const BEDSIDE_HZ = 3125;
// Strong harmonics make a sound easy to locate and hard to mask.
const HARMONICS = [0, 1, 0.6, 0.45, 0.3, 0.25];
// Far below hearing, yet enough for a browser to count the tab as playing.
const HUM = { frequency: 10, gain: 0.002 };

export class AlarmSound {
  #audio = audioContext();
  #timbre = new PeriodicWave(this.#audio, { imag: HARMONICS });
  /** @type {Priority | null} */
  #priority = null;
  /** @type {OscillatorNode | null} */
  #voice = null;
  /** @type {OscillatorNode | null} */
  #hum = null;
  #timer = 0;

  #bedside;

  /** @param {boolean} bedside Whether the device may be within earshot of a chest microphone. */
  constructor(bedside) {
    this.#bedside = bedside;
    this.#audio.addEventListener("statechange", () => this.#restart());
    // A call or another app may have interrupted it while the page was hidden.
    for (const event of ["click", "keydown", "touchend", "visibilitychange"])
      document.addEventListener(event, () => this.#audio.resume());
    document.addEventListener("visibilitychange", () => this.#stayAwake());
    this.#stayAwake();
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

  /** One burst, unless an alert is sounding anyway. */
  async test() {
    await this.#audio.resume();
    if (!this.#priority) this.#sound("medium");
  }

  /** Browsers freeze or discard a hidden tab that is silent, whatever its sockets do. */
  #stayAwake() {
    this.#hum?.stop();
    this.#hum = document.hidden ? new OscillatorNode(this.#audio, { frequency: HUM.frequency }) : null;
    this.#hum?.connect(new GainNode(this.#audio, { gain: HUM.gain })).connect(this.#audio.destination);
    this.#hum?.start();
  }

  #restart() {
    clearTimeout(this.#timer);
    this.#voice?.stop();
    this.#voice = null;
    if (!this.#priority || this.blocked) return;
    this.#sound(this.#priority);
    this.#timer = setTimeout(() => this.#restart(), BURSTS[this.#priority].every_s * 1000);
  }

  /** @param {Priority} priority */
  #sound(priority) {
    this.#voice?.stop();
    const burst = BURSTS[priority];
    const voice = new OscillatorNode(this.#audio, this.#bedside ? {} : { periodicWave: this.#timbre });
    const envelope = new GainNode(this.#audio, { gain: 0 });
    burst.onsets_s.forEach((onset_s, pulse) => {
      const start_s = this.#audio.currentTime + 0.05 + onset_s;
      const pitch_hz = this.#bedside ? BEDSIDE_HZ : burst.pitches_hz[pulse % burst.pitches_hz.length];
      voice.frequency.setValueAtTime(pitch_hz, start_s);
      envelope.gain
        .setValueAtTime(0, start_s)
        .linearRampToValueAtTime(burst.gain, start_s + RAMP_S)
        .setValueAtTime(burst.gain, start_s + burst.pulse_s - RAMP_S)
        .linearRampToValueAtTime(0, start_s + burst.pulse_s);
    });
    voice.connect(envelope).connect(this.#audio.destination);
    voice.start();
    this.#voice = voice;
  }
}
