/** The viewer's own words, icons and messages. */

import { byId, html, refill, svg, themed } from "../shared/dom.js";
import { ICONS } from "../shared/icons.js";

/** @type {Record<string, string>} What a mark can say. */
export const LABELS = {
  wheeze: "Wheeze",
  rhonchus: "Rhonchus",
  stridor: "Stridor",
  crackles: "Crackles",
  cough: "Cough",
  voice: "Voice",
  snore: "Snore",
  normal: "Normal",
};
export const OTHER_INK = themed("other");

/** @type {Record<string, string>} */
const PATHS = {
  ...ICONS,
  play: "M8 5.5v13l10.5-6.5z",
  pause: "M8.5 5.5v13M15.5 5.5v13",
  more: "M12 5.5v13M5.5 12h13",
  less: "M5.5 12h13",
  open: "M3.5 18.5v-13h6l2 2.5h9v10.5z",
  keys: "M3 6.5h18v11H3zM7 10.5h.1M12 10.5h.1M17 10.5h.1M8 14h8",
};

/** @param {string} name */
export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));

/** @param {string} label */
export const isCas = (label) => ["wheeze", "rhonchus", "stridor"].includes(label);

/** Time from the start, as 1:05.2 or 7:01:05.2. @param {number} time_s */
export function clock(time_s, decimals = 0) {
  const rounded = Number(Math.max(0, time_s).toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const seconds = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${seconds}` : `${minutes}:${seconds}`;
}

/** @type {Map<string, string[]>} */
const faults = new Map();

/** Shows sentences until their `source` has none. @param {string} source @param {string[]} sentences */
export function showFaults(source, ...sentences) {
  faults.set(source, sentences);
  const all = [...new Set([...faults.values()].flat())];
  refill(byId("faults"), all, () => all.map((text) => html("li", {}, icon("alert"), text)));
}
