/** A bed's figures in words. A figure that is not known is a dash with its reason, never a zero. */

/** @import { Bed } from "./feed.js" */
/** @import { Vitals } from "./messages.js" */

import { percent, QUALITY_WORDS, say, UNKNOWN, whole } from "./words.js";

/** @typedef {{value: string, unit: string, note: string}} Figure */

/** @param {string} note @returns {Figure} */
const missing = (note) => ({ value: UNKNOWN, unit: "", note });

const SOURCES = { flow: say("from airflow"), sound: say("from sound") };
const NO_BREATHS = {
  absent: say("Not clear from sound"),
  doubtful: say("Flow signal doubtful"),
  good: say("No regular breaths"),
};

/** @param {Bed | undefined} bed
 * @returns {Record<"wheeze" | "breathing" | "heart" | "coughs" | "signal", Figure>} */
export function figuresOf(bed) {
  const vitals = bed?.vitals;
  if (!vitals) {
    const none = missing(bed?.monitored === false ? say("Not monitored") : say("Not known"));
    return { wheeze: none, breathing: none, heart: none, coughs: none, signal: none };
  }
  const { channels, flow, breathing_rate_per_min, heart_rate_per_min, coughs_last_hour } = vitals;
  // A gateway of the first release names no source, and has only airflow.
  const source = SOURCES[vitals.breathing_source ?? "flow"];
  return {
    wheeze:
      bed.wheezeRate === null
        ? missing(channels.length ? say("Cannot hear") : say("No microphone"))
        : { value: percent(bed.wheezeRate), unit: "%", note: say("of the last minute") },
    breathing: known(breathing_rate_per_min, say("/min"), source) ?? missing(NO_BREATHS[flow]),
    heart: known(heart_rate_per_min, say("/min"), SOURCES.sound) ?? missing(say("Not clear")),
    coughs: known(coughs_last_hour, "", say("in the last hour")) ?? missing(say("Not known")),
    signal: channels.length ? signalOf(vitals) : missing(say("No microphone")),
  };
}

/** @param {number | null} value @param {string} unit @param {string} note */
const known = (value, unit, note) => (value == null ? null : { value: whole(value), unit, note });

/** @param {Vitals} vitals @returns {Figure} */
function signalOf({ channels, usable_share }) {
  const good = channels.filter(({ quality }) => quality === "good").length;
  const silent = channels.every(({ quality }) => quality === "silent");
  const value =
    good === channels.length
      ? QUALITY_WORDS.good
      : good
        ? say("Partial")
        : silent
          ? say("None")
          : say("Poor");
  const fault = channels.length === 1 && !good && QUALITY_WORDS[channels[0].quality];
  return {
    value,
    unit: "",
    note: fault || say("{share}% of the last minute usable", { share: percent(usable_share) }),
  };
}
