/** What is said of a bed that has no alert. Only a chest that is being heard counts as "listening". */

/** @import { Bed, Feed } from "../shared/feed.js" */

import { count, minuteTime, say, when } from "../shared/words.js";

/** @typedef {{tone: "calm" | "standby" | "unknown" | "off" | "empty", title: string, text: string}} Condition */

/** @param {Feed} feed @param {Bed | undefined} bed @returns {Condition} */
export function conditionOf(feed, bed) {
  if (feed.link === "connecting") return CONNECTING;
  if (feed.link === "lost") return unknown(say("Not live"), say("There is no connection to the monitor."));
  if (!bed) return unknown(say("No such bed"), say("Nothing has arrived under this name yet."));
  const { standby_until, empty, off_since, next_switch_time } = bed.status;
  if (empty) return { tone: "empty", title: say("Empty"), text: say("Not monitored.") };
  if (off_since) {
    const text = next_switch_time
      ? say("Not monitored until {time}.", { time: when(next_switch_time, feed.now) })
      : say("Not monitored until someone switches it on.");
    return { tone: "off", title: say("Switched off"), text };
  }
  if (standby_until && feed.left_s(standby_until)) {
    return {
      tone: "standby",
      title: say("Standby"),
      text: say("Alerts are off until {time}.", { time: minuteTime(standby_until) }),
    };
  }
  if (!bed.vitals) return unknown(say("No signal"), say("Nothing is arriving from this bed."));
  if (!bed.vitals.channels.length)
    return unknown(say("Airflow only"), say("No microphone, so wheeze is not watched for."));
  if (bed.wheezeRate === null) return unknown(say("Cannot hear"), say("Wheeze would be missed just now."));
  const missed = [...feed.missed.values()].some((alert) => alert.bed === bed.status.bed);
  const ends = next_switch_time ? ` ${switchingOff(next_switch_time, feed.now)}` : "";
  return {
    tone: "calm",
    title: say("Listening"),
    text: `${missed ? say("No alert now.") : say("No alerts.")}${ends}`,
  };
}

/** A schedule waits for the watch that follows wheeze. @param {number} time @param {number} now */
const switchingOff = (time, now) =>
  time > now
    ? say("Switches off at {time}.", { time: when(time, now) })
    : say("Stays on for now, past its schedule.");

/** @param {Feed} feed @returns {Condition} */
export function wardCondition(feed) {
  if (feed.link === "connecting") return CONNECTING;
  if (!feed.beds.size)
    return unknown(say("No beds yet"), say("A bed appears here when its first samples arrive."));
  const taken = [...feed.beds.values()].filter(({ status }) => !status.empty);
  if (!taken.length) return { tone: "empty", title: "No patients", text: "Every bed is empty." };
  const unheard = taken.filter((bed) => conditionOf(feed, bed).tone !== "calm").length;
  if (unheard) return unknown("No alerts", `Wheeze is not being watched for at ${count(unheard, "bed")}.`);
  return { tone: "calm", title: say("Listening"), text: `No alerts at ${count(taken.length, "bed")}.` };
}

/** @param {string} title @param {string} text @returns {Condition} */
const unknown = (title, text) => ({ tone: "unknown", title, text });

const CONNECTING = unknown(say("Connecting"), say("Nothing on this page is live yet."));
