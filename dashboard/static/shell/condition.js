/** What is said of a bed that has no alert. Only a chest that is being heard counts as "listening". */

/** @import { Bed, Feed } from "../shared/feed.js" */

import { minuteTime } from "../shared/words.js";

/** @typedef {{tone: "calm" | "standby" | "unknown", title: string, text: string}} Condition */

/** @param {Feed} feed @param {Bed | undefined} bed @returns {Condition} */
export function conditionOf(feed, bed) {
  if (feed.link !== "live") return unknown("Not live", "There is no connection to the monitor.");
  if (!bed) return unknown("No such bed", "Nothing has arrived under this name yet.");
  const { standby_until } = bed.status;
  if (standby_until && feed.left_s(standby_until)) {
    return { tone: "standby", title: "Standby", text: `Alerts are off until ${minuteTime(standby_until)}.` };
  }
  if (!bed.vitals) return unknown("No signal", "Nothing is arriving from this bed.");
  if (!bed.vitals.channels.length)
    return unknown("Airflow only", "No microphone, so wheeze is not watched for.");
  if (bed.wheezeRate === null) return unknown("Cannot hear", "Wheeze would be missed just now.");
  return { tone: "calm", title: "Listening", text: "No alerts." };
}

/** @param {string} title @param {string} text @returns {Condition} */
export const unknown = (title, text) => ({ tone: "unknown", title, text });
