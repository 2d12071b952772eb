/** A chest seen from the front, with the wheeze rate at each microphone. */

import { html, svg } from "../shared/dom.js";
import { label, percent, say } from "../shared/words.js";
import { strength } from "./trend.js";

// The patient's right half; the left is its mirror image.
const TORSO =
  "M150 0h-21c1 14-1 26-11 33-13 9-42 12-60 23-17 11-22 34-24 62l-6 114h33l9-104c3 30 10 66 8 104h72";
const LUNG = "M127 64c-22 2-44 46-45 124 0 19 8 22 20 16 15-8 38-6 39-28 1-30 1-62-1-90-1-14-5-23-13-22z";
const AIRWAY = "M150 8v78c0 8-9 14-20 21";

/** Where a channel's name puts it, if it names a site. @param {string} site @returns {[number, number] | null} */
function placeOf(site) {
  const name = site.toLowerCase();
  if (/trachea|neck|throat/.test(name)) return [150, 32];
  const side = name.includes("left") ? 1 : name.includes("right") ? -1 : 0;
  if (!side) return null;
  if (/upper|ap(ex|ical)|front/.test(name)) return [150 + 33 * side, 106];
  if (/bas(e|al)|lower|back/.test(name)) return [150 + 40 * side, 172];
  return [150 + 72 * side, 140];
}

/** @param {[number, number]} place @param {number | null} rate @param {string} words */
function marker([x, y], rate, words) {
  const glow = strength(rate ?? 0);
  return svg(
    "g",
    { class: "site", transform: `translate(${x} ${y})`, "data-heard": rate !== null },
    svg("title", {}, words),
    svg("circle", { class: "glow", r: 19 + 13 * glow, opacity: 0.15 + 0.6 * glow }),
    svg("circle", { r: 19 }),
    svg("text", {}, rate === null ? "?" : `${percent(rate)}%`),
  );
}

/** @param {Record<string, number | null>} rates */
export function chestDiagram(rates) {
  const sites = Object.entries(rates).map(([site, rate]) => ({ site, rate, place: placeOf(site) }));
  const placed = sites.filter(
    (one) => one.place && one === sites.find(({ place }) => `${place}` === `${one.place}`),
  );
  const words = (/** @type {(typeof sites)[0]} */ { site, rate }) =>
    `${label(site)}: ${rate === null ? say("Not heard").toLowerCase() : `${percent(rate)}%`}`;
  const half = (/** @type {string} */ transform) =>
    svg(
      "g",
      { transform },
      ...Object.entries({ torso: TORSO, lung: LUNG, airway: AIRWAY }).map(([name, d]) =>
        svg("path", { d, class: name }),
      ),
    );
  const drawing = svg(
    "svg",
    {
      viewBox: "0 0 300 232",
      role: "img",
      "aria-label": `${say("Wheeze by site")}. ${placed.map(words).join(". ")}`,
    },
    half("scale(1)"),
    half("matrix(-1 0 0 1 300 0)"),
    svg("text", { x: 40, y: 24, class: "side" }, say("Right")),
    svg("text", { x: 260, y: 24, class: "side" }, say("Left")),
    ...placed.map((site) => site.place && marker(site.place, site.rate, words(site))),
  );
  const others = sites.filter((site) => !placed.includes(site));
  return [drawing, html("ul", { class: "note" }, ...others.map((site) => html("li", {}, words(site))))];
}
