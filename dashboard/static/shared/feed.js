/** The live connection, and what it has told us: beds, their vitals, and alerts. */

/** @import { Query } from "./api.js" */
/** @import { Alert, Message, Priority, Status, Vitals } from "./messages.js" */

import { address, get } from "./api.js";
import { isShown, preferences } from "./sounds.js";

const QUIET_MS = 4000;
const RETRY_MS = 1500;
const STALE_MS = 5000;
const STALE_REMOTE_MS = 90_000;
const DEAF_MS = 3000;
const SIGNED_OUT_CODE = 1008;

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
  /** Figures that the sensors may never give are shown only once they have. */
  gives = { heart: false, coughs: false };

  /** @param {Status} status */
  constructor(status) {
    this.status = status;
  }

  /** @param {Vitals} vitals */
  update(vitals) {
    this.#vitals = vitals;
    this.#vitalsAt = performance.now();
    this.gives.heart ||= vitals.heart_rate_per_min != null;
    this.gives.coughs ||= vitals.coughs_last_hour != null;
    if (vitals.channels.some(({ quality }) => quality === "good")) this.#heardAt = this.#vitalsAt;
  }

  forget() {
    this.#vitals = null;
  }

  /** @param {"sound" | "flow"} sensor */
  has(sensor) {
    return this.status.streams.some(({ kind }) => kind === sensor);
  }

  /** False for a bed that is empty or switched off. */
  get monitored() {
    return !(this.status.empty || this.status.off_since);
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
  /** @type {Map<string, Alert>} Those that ended with nobody answering, until someone has seen them. */
  missed = new Map();
  /** @type {"connecting" | "live" | "lost"} */
  link = "connecting";
  /** Why the monitor closed the connection, if it said. */
  refusal = "";
  operator = false;
  mayListen = false;
  signedIn = false;
  /** The link is lost because this browser's token is no longer good. */
  signedOut = false;
  /** Why, if the monitor said. */
  dismissal = "";
  /** @type {string | null} Whose token it is, unless it is a shared one. */
  person = null;
  /** The monitor's time when it was last heard from. */
  heardTime = Date.now() / 1000;
  /** @type {((message: Message) => void)[]} */
  onMessage = [];
  /** @type {((status: Status) => void)[]} Of any bed, where `onMessage` has only the status of the page's. */
  onStatus = [];
  /** @type {((buffer: ArrayBuffer) => void)[]} */
  onTile = [];
  /** @type {(() => void)[]} Called a few times a second, and at once for an alert. */
  onChange = [];

  #skew_s = 0;
  #timer = 0;
  #greetings = 0;
  #changePending = false;
  #opening = false;
  /** @type {WebSocket | undefined} */
  #socket;
  #query;

  /** @param {Query} query */
  constructor(query) {
    this.#query = query;
    this.connect();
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

  /** Newest first. */
  get missedAlerts() {
    return [...this.missed.values()].sort((a, b) => b.time - a.time);
  }

  get canAct() {
    return this.operator && this.link === "live";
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

  /** Starts afresh, as after signing in. A dead link may never close, so silence counts as loss too. */
  connect() {
    this.#hangUp();
    const socket = new WebSocket(
      `${location.origin.replace("http", "ws")}${address("/api/v1/live", this.#query)}`,
    );
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    this.#timer = setTimeout(() => this.#giveUp(), 2 * QUIET_MS);
    socket.onclose = ({ code, reason }) => {
      if (code === SIGNED_OUT_CODE) this.dismissal = reason;
      else this.refusal = reason;
      this.#giveUp();
    };
    socket.onmessage = ({ data }) => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#giveUp(), QUIET_MS);
      if (typeof data === "string") this.#take(JSON.parse(data));
      else for (const listener of this.onTile) listener(data);
    };
  }

  #hangUp() {
    clearTimeout(this.#timer);
    this.#opening = false;
    if (!this.#socket) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }

  #giveUp() {
    this.#hangUp();
    this.link = "lost";
    for (const bed of this.beds.values()) bed.forget();
    this.#changed();
    // A refused socket does not say why. The page stays even if the token was the cause, since it must sound.
    const asked = this.#greetings;
    get("session").then(
      ({ role }) => {
        if (asked !== this.#greetings) return;
        this.signedOut = !role && this.link === "lost";
        if (this.signedOut) this.#clear();
      },
      () => {},
    );
    this.#timer = setTimeout(() => this.connect(), RETRY_MS);
  }

  #clear() {
    for (const known of [this.beds, this.alerts, this.missed]) known.clear();
  }

  /** @param {Message} message */
  #take(message) {
    if (message.type === "hello") {
      this.#clear();
      this.#opening = true;
      this.#greetings++;
      this.refusal = this.dismissal = "";
      preferences.crackles = message.crackles;
      this.signedOut = false;
      this.operator = message.role === "operator";
      this.signedIn = message.signed_in;
      this.mayListen = message.may_listen;
      this.person = message.name;
    } else if (message.type === "heartbeat") {
      this.#opening = false;
      this.link = "live";
      this.heardTime = message.time;
      this.#skew_s = message.time - Date.now() / 1000;
    } else if (message.type === "status") {
      this.#takeStatus(message);
      if (this.#query.bed && message.bed !== this.#query.bed) return;
    } else if (message.type === "sound") {
      if (!isShown(message)) return;
    } else if (message.type === "vitals") {
      this.beds.get(message.bed)?.update(message);
    } else if (message.type === "alert") {
      if (["closed", "suspended"].includes(message.state)) this.alerts.delete(message.id);
      else this.alerts.set(message.id, message);
      if (message.missed) this.missed.set(message.id, message);
      else this.missed.delete(message.id);
    }
    for (const listener of this.onMessage) listener(message);
    // A hidden tab's timers may fire only once a minute, but its messages still arrive.
    if (["alert", "heartbeat"].includes(message.type)) this.#changed();
  }

  /** Nothing of one patient is carried over to the next. @param {Status} status */
  #takeStatus(status) {
    let bed = this.beds.get(status.bed);
    if (bed?.status.period !== status.period || status.discharged) {
      for (const [id, alert] of this.missed) if (alert.bed === status.bed) this.missed.delete(id);
      bed = undefined;
    }
    if (status.discharged && !status.empty) this.beds.delete(status.bed);
    else this.beds.set(status.bed, Object.assign(bed ?? new Bed(status), { status }));
    for (const listener of this.onStatus) listener(status);
  }

  /** A burst of alerts makes one redraw. Unlike a timer, a posted message is not delayed in a hidden tab. */
  #changed() {
    if (this.#changePending) return;
    this.#changePending = true;
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      this.#changePending = false;
      // Half of the opening messages would show beds gone and alerts ended.
      if (this.#opening) return;
      for (const listener of this.onChange) listener();
    };
    port2.postMessage(null);
  }
}
