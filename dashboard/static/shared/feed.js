/** The live connection, and what it has told us: beds, their vitals, and open alerts. */

/** @import { Query } from "./api.js" */
/** @import { Alert, Message, Priority, Status, Vitals } from "./messages.js" */

import { address, get } from "./api.js";

const QUIET_MS = 4000;
const RETRY_MS = 1500;
const STALE_MS = 5000;
const STALE_REMOTE_MS = 90_000;
const DEAF_MS = 3000;

/** @type {Record<Priority, number>} */
const RANKS = { low: 1, medium: 2, high: 3 };

/** By priority; within one, what nobody has answered, and then the patient before the equipment.
 * @param {Alert} alert */
export const urgency = (alert) =>
  4 * RANKS[alert.priority] +
  2 * Number(alert.state !== "acknowledged") +
  Number(alert.category !== "technical");

export class Bed {
  /** @type {Vitals | null} */
  #vitals = null;
  #vitalsAt = 0;
  #heardAt = -Infinity;

  /** @param {Status} status */
  constructor(status) {
    this.status = status;
  }

  /** @param {Vitals} vitals */
  update(vitals) {
    this.#vitals = vitals;
    this.#vitalsAt = performance.now();
    if (vitals.channels.some(({ quality }) => quality === "good")) this.#heardAt = this.#vitalsAt;
  }

  forget() {
    this.#vitals = null;
  }

  /** Null once they are too old to show. */
  get vitals() {
    const fresh = performance.now() - this.#vitalsAt < (this.status.remote ? STALE_REMOTE_MS : STALE_MS);
    return fresh && this.status.online ? this.#vitals : null;
  }

  /** Null unless the chest can be heard now: the last minute's rate says nothing of a sensor that just fell off. */
  get wheezeRate() {
    return this.#vitalsAt - this.#heardAt < DEAF_MS ? (this.vitals?.wheeze_rate ?? null) : null;
  }
}

export class Feed {
  /** @type {Map<string, Bed>} */
  beds = new Map();
  /** @type {Map<string, Alert>} */
  alerts = new Map();
  /** @type {"connecting" | "live" | "lost"} */
  link = "connecting";
  /** Why the monitor closed the connection, if it said. */
  refusal = "";
  operator = false;
  signedIn = false;
  /** The monitor's time when it was last heard from. */
  heardTime = Date.now() / 1000;
  /** @type {((message: Message) => void)[]} */
  onMessage = [];
  /** @type {((buffer: ArrayBuffer) => void)[]} */
  onTile = [];
  /** @type {(() => void)[]} Called a few times a second, and at once for an alert. */
  onChange = [];

  #skew_s = 0;
  #timer = 0;
  #changePending = false;

  /** @param {Query} query */
  constructor(query) {
    this.#connect(`${location.origin.replace("http", "ws")}${address("/api/v1/live", query)}`);
    setInterval(() => this.#changed(), 500);
  }

  /** The monitor's clock, which this device's may differ from. */
  get now() {
    return Date.now() / 1000 + this.#skew_s;
  }

  /** Most urgent first. */
  get openAlerts() {
    return [...this.alerts.values()].sort((a, b) => urgency(b) - urgency(a) || b.time - a.time);
  }

  /** Seconds until a time of the monitor's, or 0. @param {number | null | undefined} until */
  left_s(until) {
    return Math.max(0, (until ?? 0) - this.now);
  }

  /** Calls back once, at the first heartbeat. @param {() => void} callback */
  whenLive(callback) {
    let called = false;
    this.onMessage.push(({ type }) => {
      if (type !== "heartbeat" || called) return;
      called = true;
      callback();
    });
  }

  /** A dead link may never close, so silence counts as loss too. @param {string} url */
  #connect(url) {
    const socket = new WebSocket(url);
    socket.binaryType = "arraybuffer";
    const giveUp = () => {
      clearTimeout(this.#timer);
      socket.onmessage = socket.onclose = null;
      socket.close();
      this.link = "lost";
      for (const bed of this.beds.values()) bed.forget();
      this.#changed();
      // A refused socket does not say why. This leads to the sign-in page if the token was the cause.
      get("session").then(
        ({ role }) => role ?? location.reload(),
        () => {},
      );
      setTimeout(() => this.#connect(url), RETRY_MS);
    };
    this.#timer = setTimeout(giveUp, 2 * QUIET_MS);
    socket.onclose = ({ reason }) => {
      this.refusal = reason;
      giveUp();
    };
    socket.onmessage = ({ data }) => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(giveUp, QUIET_MS);
      if (typeof data === "string") this.#take(JSON.parse(data));
      else for (const listener of this.onTile) listener(data);
    };
  }

  /** @param {Message} message */
  #take(message) {
    if (message.type === "hello") {
      this.refusal = "";
      this.beds.clear();
      this.alerts.clear();
      this.operator = message.role === "operator";
      this.signedIn = message.signed_in;
    } else if (message.type === "heartbeat") {
      this.link = "live";
      this.heardTime = message.time;
      this.#skew_s = message.time - Date.now() / 1000;
    } else if (message.type === "status") {
      const bed = this.beds.get(message.bed) ?? new Bed(message);
      bed.status = message;
      if (message.discharged) this.beds.delete(message.bed);
      else this.beds.set(message.bed, bed);
    } else if (message.type === "vitals") {
      this.beds.get(message.bed)?.update(message);
    } else if (message.type === "alert") {
      if (["closed", "suspended"].includes(message.state)) this.alerts.delete(message.id);
      else this.alerts.set(message.id, message);
    }
    for (const listener of this.onMessage) listener(message);
    // A hidden tab's timers may fire only once a minute, but its messages still arrive.
    if (["alert", "heartbeat"].includes(message.type)) this.#changed();
  }

  /** A burst of alerts makes one redraw. Unlike a timer, a posted message is not delayed in a hidden tab. */
  #changed() {
    if (this.#changePending) return;
    this.#changePending = true;
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      this.#changePending = false;
      for (const listener of this.onChange) listener();
    };
    port2.postMessage(null);
  }
}
