/** How names, times and figures are worded, the same on every page. */

import { entries, language } from "./catalogue.js";

/** An English sentence is its own key. A bar parts the words for a `number` of one from those for any other.
 * @param {string} key @param {Record<string, string | number>} values */
export function say(key, values = {}) {
  const forms = (entries[key] || key).split("|");
  return forms[values.number === 1 ? 0 : forms.length - 1].replace(
    /\{(\w+)\}/g,
    (_, name) => `${values[name]}`,
  );
}

/** The words that the page's own file came with. */
function translatePage() {
  document.documentElement.lang = language;
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node = texts.nextNode(); node; node = texts.nextNode()) {
    const key = node.nodeValue?.trim() ?? "";
    if (Object.hasOwn(entries, key)) node.nodeValue = node.nodeValue?.replace(key, entries[key]) ?? "";
  }
  for (const name of ["aria-label", "placeholder", "data-empty"])
    for (const node of document.querySelectorAll(`[${name}]`))
      node.setAttribute(name, say(`${node.getAttribute(name)}`));
  document.title = document.title.replace(/^[^·]+(?= ·)/, (page) => say(page));
}
translatePage();

/** @param {string} prefix @returns {Record<string, string>} */
const byCode = (prefix) =>
  Object.fromEntries(
    Object.entries(entries).flatMap(([key, words]) =>
      key.startsWith(prefix) ? [[key.slice(prefix.length), words]] : [],
    ),
  );
export const [QUALITY_WORDS, SOUND_WORDS] = [byCode("quality."), byCode("sound.")];

export const UNKNOWN = "–";

const LOCALE = navigator.languages.find((each) => each.startsWith(language)) ?? language;
const CLOCK = new Intl.DateTimeFormat(LOCALE, { timeStyle: "medium", hourCycle: "h23" });
const MINUTE = new Intl.DateTimeFormat(LOCALE, { timeStyle: "short", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(LOCALE, { day: "numeric", month: "short" });

/** "left-base" as "Left base". @param {string} name */
export const label = (name) =>
  entries[`name.${name}`] ?? name.charAt(0).toUpperCase() + name.slice(1).replace(/[-_]/g, " ");

/** @param {string} kind */
export const headline = (kind) => entries[`alert.${kind}`] ?? label(kind);

/** An alert's own text is English, so other languages have a sentence for its kind.
 * About the monitor itself, only that text says what is to be mended. @param {{kind: string, text: string, bed: string}} alert */
export function alertText({ kind, text, bed }) {
  const words = language !== "en" && entries[`alert.${kind}.text`];
  return words ? words + (bed ? "" : ` (${text})`) : text;
}

/** An isolated tone may be anything, so it is not called wheeze. @param {{kind: string, isolated: boolean}} event */
export const eventName = ({ kind, isolated }) => (isolated ? say("Isolated tone") : SOUND_WORDS[kind]);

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
  const hours = Math.floor(minutes / 60);
  if (span_s < 60) return say("{seconds} s", { seconds: Math.round(span_s) });
  if (!hours) return say("{minutes} min", { minutes });
  if (hours >= 100) return say("{days} days", { days: Math.round(minutes / 1440) });
  return minutes % 60
    ? say("{hours} h {minutes} min", { hours, minutes: minutes % 60 })
    : say("{hours} h", { hours });
}

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
