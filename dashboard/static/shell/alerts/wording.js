/** What is said of alerts on the banner, on the ward's cards and in the list. */

/** @import { Feed } from "../../shared/feed.js" */
/** @import { Alert } from "../../shared/messages.js" */

import { html, setText } from "../../shared/dom.js";
import { duration, headline, marks, say, when } from "../../shared/words.js";

/** @param {Alert} alert */
export const priorityWords = ({ priority }) => `${marks(priority)} ${say(`priority.${priority}`)}`;

/** How long ago the alert began. It keeps counting, without its row being rebuilt. @param {Alert} alert */
export const age = ({ time }) => html("span", { class: "age", "data-since": time });

/** @param {Feed} feed */
export function countAges(feed) {
  const show = () => {
    for (const node of document.querySelectorAll("[data-since]"))
      setText(node, duration(Math.max(0, feed.now - Number(node.getAttribute("data-since")))));
  };
  feed.onChange.push(() => queueMicrotask(show));
}

/** @param {Alert[]} alerts One bed's, newest first. @param {number} now */
export function missedWords(alerts, now) {
  const patientFirst = alerts.toSorted((a, b) => a.category.localeCompare(b.category));
  const [first, last] = [alerts[alerts.length - 1], alerts[0]];
  const lasted = duration(
    alerts.reduce((sum_s, { time, ended_time }) => sum_s + (ended_time ?? time) - time, 0),
  );
  const kinds = new Set(patientFirst.map(({ kind }) => headline(kind).toLowerCase()));
  const times =
    first === last
      ? say("At {time}, for {lasted}", { time: when(last.time, now), lasted })
      : say("{number} alerts from {since} to {until}, {lasted} in all", {
          number: alerts.length,
          since: when(first.time, now),
          until: when(last.time, now),
          lasted,
        });
  return { title: say("Missed: {kinds}", { kinds: [...kinds].join(", ") }), times };
}

/** @param {Alert[]} alerts Each bed's stay in this order. */
export function byBed(alerts) {
  /** @type {Map<string, Alert[]>} */
  const groups = new Map();
  for (const alert of alerts) groups.set(alert.bed, [...(groups.get(alert.bed) ?? []), alert]);
  return groups;
}
