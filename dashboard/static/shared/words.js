/** How names, times and figures are worded, the same on every page. */

/** @type {Record<string, string>} Kinds of alert whose own name would not do as a headline. */
const HEADLINES = {
  apnoea: "No breathing",
  "silent-chest": "Breath sounds fading",
  asymmetry: "Left and right differ",
  "noisy-breathing": "Noisy breathing",
  "sensor-silent": "No signal from a sensor",
  "sensor-detached": "No breathing heard",
  "flow-doubtful": "Airflow signal doubtful",
  unanalysed: "Not being analysed",
  disk: "Storage problem",
  clock: "Clock changed",
  "outlet-down": "Connection down",
  "gateway-quiet": "Gateway is quiet",
  "gateway-clash": "Name used twice",
};

/** @type {Record<string, string>} */
export const QUALITY_WORDS = {
  good: "Good",
  flat: "No sound",
  clipped: "Too loud",
  rubbing: "Rubbing",
  detached: "No body heard",
  drowned: "Room noise",
  silent: "No signal",
};

/** @type {Record<string, string>} */
export const SOUND_WORDS = { cough: "Cough", crackles: "Crackles", voice: "Voice", snore: "Snoring" };

export const UNKNOWN = "–";

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const MINUTE = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });

/** "left-base" as "Left base". @param {string} name */
export const label = (name) => name.charAt(0).toUpperCase() + name.slice(1).replace(/[-_]/g, " ");

/** @param {string} kind */
export const headline = (kind) => HEADLINES[kind] ?? label(kind);

/** An isolated tone may be anything, so it is not called wheeze. @param {{kind: string, isolated: boolean}} event */
export const eventName = ({ kind, isolated }) => (isolated ? "Isolated tone" : label(kind));

const MARKS = { low: "!", medium: "!!", high: "!!!" };

/** Priority is never told by colour alone. @param {keyof typeof MARKS} priority */
export const marks = (priority) => MARKS[priority];

/** @param {number} time Unix seconds, as everywhere. */
export const clockTime = (time) => CLOCK.format(time * 1000);

/** @param {number} time */
export const minuteTime = (time) => MINUTE.format(time * 1000);

/** @param {number} time */
export const day = (time) => DAY.format(time * 1000);

/** @param {number} time */
export const dayAndTime = (time) => `${day(time)}, ${minuteTime(time)}`;

/** With the day, unless that is plain. @param {number} time @param {number} now */
export const when = (time, now) => (Math.abs(time - now) < 72_000 ? minuteTime(time) : dayAndTime(time));

/** @param {number | null | undefined} value */
export const whole = (value) => (value == null ? UNKNOWN : String(Math.round(value)));

/** A little wheeze is never rounded to none. @param {number | null | undefined} share */
export function percent(share) {
  if (share == null) return UNKNOWN;
  return share > 0 && share < 0.005 ? "<1" : whole(100 * share);
}

/** @param {number} left_s */
export function countdown(left_s) {
  const seconds = Math.max(0, Math.ceil(left_s));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** @param {number} span_s */
export function duration(span_s) {
  const minutes = Math.round(span_s / 60);
  if (span_s < 60) return `${Math.round(span_s)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 6000) return `${Math.round(minutes / 1440)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
