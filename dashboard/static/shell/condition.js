/** What is said of a bed that has no alert. Only a chest that is being heard counts as "listening". */

/** @import { Bed, Feed } from "../shared/feed.js" */

import { count, minuteTime, when } from "../shared/words.js";

/** @typedef {{tone: "calm" | "standby" | "unknown" | "off" | "empty", title: string, text: string}} Condition */

/** @param {Feed} feed @param {Bed | undefined} bed @returns {Condition} */
export function conditionOf(feed, bed) {
  if (feed.link === "connecting") return CONNECTING;
  if (feed.link === "lost") return unknown("Not live", "There is no connection to the monitor.");
  if (!bed) return unknown("No such bed", "Nothing has arrived under this name yet.");
  const { standby_until, empty, off_since, next_switch_time } = bed.status;
  if (empty) return { tone: "empty", title: "Empty", text: "Not monitored." };
  if (off_since) {
    const until = next_switch_time ? when(next_switch_time, feed.now) : "someone switches it on";
    return { tone: "off", title: "Switched off", text: `Not monitored until ${until}.` };
  }
  if (standby_until && feed.left_s(standby_until)) {
    return { tone: "standby", title: "Standby", text: `Alerts are off until ${minuteTime(standby_until)}.` };
  }
  if (!bed.vitals) return unknown("No signal", "Nothing is arriving from this bed.");
  if (!bed.vitals.channels.length)
    return unknown("Airflow only", "No microphone, so wheeze is not watched for.");
  if (bed.wheezeRate === null) return unknown("Cannot hear", "Wheeze would be missed just now.");
  const missed = [...feed.missed.values()].some((alert) => alert.bed === bed.status.bed);
  const ends = next_switch_time ? ` ${switchingOff(next_switch_time, feed.now)}` : "";
  return { tone: "calm", title: "Listening", text: `${missed ? "No alert now." : "No alerts."}${ends}` };
}

/** A schedule waits for the watch that follows wheeze. @param {number} time @param {number} now */
const switchingOff = (time, now) =>
  time > now ? `Switches off at ${when(time, now)}.` : "Stays on for now, past its schedule.";

/** @param {Feed} feed @returns {Condition} */
export function wardCondition(feed) {
  if (feed.link === "connecting") return CONNECTING;
  if (!feed.beds.size) return unknown("No beds yet", "A bed appears here when its first samples arrive.");
  const taken = [...feed.beds.values()].filter(({ status }) => !status.empty);
  if (!taken.length) return { tone: "empty", title: "No patients", text: "Every bed is empty." };
  const unheard = taken.filter((bed) => conditionOf(feed, bed).tone !== "calm").length;
  if (unheard) return unknown("No alerts", `Wheeze is not being watched for at ${count(unheard, "bed")}.`);
  return { tone: "calm", title: "Listening", text: `No alerts at ${count(taken.length, "bed")}.` };
}

/** @param {string} title @param {string} text @returns {Condition} */
const unknown = (title, text) => ({ tone: "unknown", title, text });

const CONNECTING = unknown("Connecting", "Nothing on this page is live yet.");
