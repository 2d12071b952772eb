/** How a pair of microphones compares. */

/** @import { Pair } from "../plots/curves.js" */

import { html, svg } from "../shared/dom.js";
import { count, label } from "../shared/words.js";

/** @typedef {{asymmetry_alert: boolean, asymmetry_db: number, microphone_gains_db: Record<string, number>}} Limits */

const SAME_CORRECTION_DB = 0.06;

/** The marker leans to the louder side. The lighter part lies within the cut-off.
 * @param {number | null} difference_db @param {number} cutOff_db */
function scale(difference_db, cutOff_db) {
  const lean = Math.max(-1, Math.min(1, (difference_db ?? 0) / (2.5 * cutOff_db)));
  return svg(
    "svg",
    { class: "scale", "aria-hidden": "true" },
    svg("rect", { width: "100%", height: "100%", rx: 10 }),
    svg("rect", { class: "usual", x: "31%", width: "38%", height: "100%" }),
    svg("line", { x1: "50%", x2: "50%", y2: "100%" }),
    difference_db !== null && svg("circle", { cx: `${50 - 47.5 * lean}%`, cy: "50%", r: 7 }),
  );
}

/** @param {Pair} pair */
function verdict({ difference_db, margin_db }) {
  if (difference_db === null) return ["Not known yet"];
  const size_db = Math.abs(difference_db);
  const words =
    size_db <= margin_db
      ? "Alike"
      : `${difference_db < 0 ? "Left" : "Right"} ${size_db.toFixed(1)} dB quieter`;
  return [words, html("span", { class: "unit" }, ` ± ${margin_db.toFixed(1)} dB`)];
}

/** Of the breaths that are shown, which the present gains may not have reached yet.
 * @param {Pair} pair @param {Limits["microphone_gains_db"]} gains_db */
function calibration({ left, right, correction_db }, gains_db) {
  const [left_db, right_db] = [left, right].map((name) =>
    Object.hasOwn(gains_db, name) ? gains_db[name] : null,
  );
  if (Math.abs((left_db ?? 0) - (right_db ?? 0) - correction_db) > SAME_CORRECTION_DB)
    return "from before the calibration";
  return (left_db ?? right_db) === null ? "not calibrated" : "calibrated";
}

/** @param {string} place @param {Pair} pair @param {Limits} limits @param {(() => void) | false} onCalibrate */
export function pairCard(place, pair, { asymmetry_db, microphone_gains_db }, onCalibrate) {
  const beyond = Math.abs(pair.difference_db ?? 0) >= asymmetry_db;
  const scaleWords = ["Left louder", `${beyond ? "beyond" : "cut-off"} ${asymmetry_db} dB`, "Right louder"];
  return html(
    "article",
    { class: "pair", "data-place": place, "data-beyond": beyond },
    html("h3", {}, label(place)),
    html("p", { class: "value" }, ...verdict(pair)),
    scale(pair.difference_db, asymmetry_db),
    html("p", { class: "legend" }, ...scaleWords.map((words) => html("span", {}, words))),
    html(
      "footer",
      { class: "toolbar" },
      html(
        "span",
        { class: "note" },
        `${count(pair.breaths, "breath")} · ${calibration(pair, microphone_gains_db)}`,
      ),
      onCalibrate && html("button", { class: "operator-only", click: onCalibrate }, "Calibrate"),
    ),
  );
}
