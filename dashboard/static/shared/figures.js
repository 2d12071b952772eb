/** A bed's three figures in words. A figure that is not known is a dash with its reason, never a zero. */

/** @import { Bed } from "./feed.js" */

import { percent, QUALITY_WORDS, UNKNOWN, whole } from "./words.js";

/** @typedef {{value: string, unit: string, note: string}} Figure */

/** @param {string} note @returns {Figure} */
const missing = (note) => ({ value: UNKNOWN, unit: "", note });

/** @param {Bed | undefined} bed @returns {Record<"wheeze" | "breathing" | "signal", Figure>} */
export function figuresOf(bed) {
  const vitals = bed?.vitals;
  if (!vitals)
    return { wheeze: missing("Not known"), breathing: missing("Not known"), signal: missing("Not known") };
  const { channels, flow, breathing_rate_per_min } = vitals;
  const good = channels.filter(({ quality }) => quality === "good").length;
  const noBreaths = {
    absent: "No flow sensor",
    doubtful: "Flow signal doubtful",
    good: "No regular breaths",
  };
  const signal = good
    ? good === channels.length
      ? "Good"
      : "Partial"
    : channels.every(({ quality }) => quality === "silent")
      ? "None"
      : "Poor";
  const fault = channels.length === 1 && !good && QUALITY_WORDS[channels[0].quality];
  return {
    wheeze:
      bed.wheezeRate === null
        ? missing(channels.length ? "Cannot hear" : "No microphone")
        : { value: percent(bed.wheezeRate), unit: "%", note: "of the last minute" },
    breathing:
      breathing_rate_per_min === null
        ? missing(noBreaths[flow])
        : { value: whole(breathing_rate_per_min), unit: "/min", note: "from airflow" },
    signal: channels.length
      ? {
          value: signal,
          unit: "",
          note: fault || `${percent(vitals.usable_share)}% of the last minute usable`,
        }
      : missing("No microphone"),
  };
}
