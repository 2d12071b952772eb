/** The form for a bed's alert thresholds. */

/** @import { Bed } from "../shared/feed.js" */

import { attempt, BED_PATH, get, notify, request } from "../shared/api.js";
import { byId, fill, html, setText } from "../shared/dom.js";
import { label, say } from "../shared/words.js";

/** @typedef {{preset: string} & Record<string, number>} Thresholds */

/** @type {Record<string, string>} */
const NEEDS = {
  flow: say("Not in use: a pause in breathing is timed only with an airflow sensor."),
  sound: say("Not in use: this bed has no microphone."),
};
const FROM_SOUND = say("From sound, so only while breaths can be told apart.");

/** `scale` turns the stored value into the one shown. */
const LIMITS = [
  { key: "wheeze_breaths", words: say("Wheeze alert after"), unit: say("wheezes in 30 s"), scale: 1 },
  { key: "high_wheeze_rate", words: say("High priority from a wheeze rate of"), unit: "%", scale: 100 },
  { key: "fading_db", words: say("Breath sounds fading after wheeze by"), unit: "dB", scale: 1 },
  { key: "apnoea_s", words: say("No breath for"), unit: "s", scale: 1 },
  { key: "min_rate_per_min", words: say("Breathing slower than"), unit: say("a minute"), scale: 1 },
  { key: "max_rate_per_min", words: say("Breathing faster than"), unit: say("a minute"), scale: 1 },
].map((limit) => ({
  ...limit,
  input: html("input", { type: "number", step: "any", min: 0, required: true }),
  caveat: html("span", { class: "note caveat", hidden: true }),
}));

/** Says which limits do nothing, or less, with the sensors that the bed has. @param {Bed | undefined} bed */
export function showCaveats(bed) {
  const lacks = (/** @type {"sound" | "flow"} */ sensor) =>
    Boolean(bed?.status.streams.length && !bed.has(sensor));
  for (const { key, input, caveat } of LIMITS) {
    const sensor = key === "apnoea_s" ? "flow" : key.endsWith("_rate_per_min") ? null : "sound";
    input.disabled = sensor !== null && lacks(sensor);
    const words = input.disabled ? NEEDS[String(sensor)] : !sensor && lacks("flow") ? FROM_SOUND : "";
    setText(caveat, words);
    caveat.hidden = !words;
  }
}

/** @type {Thresholds} */
let chosen;
/** @type {HTMLButtonElement[]} */
let buttons = [];

/** @param {Thresholds} thresholds */
function show(thresholds) {
  chosen = thresholds;
  for (const button of buttons) button.ariaPressed = String(button.value === chosen.preset);
  for (const { key, input, scale } of LIMITS) input.valueAsNumber = Number((chosen[key] * scale).toFixed(3));
}

/** What the lungs page sets is no part of a preset. @param {Thresholds} preset */
function adopt(preset) {
  const { asymmetry_alert, asymmetry_db, microphone_gains_db } = chosen;
  show(Object.assign({}, preset, { asymmetry_alert, asymmetry_db, microphone_gains_db }));
}

export async function loadThresholds() {
  /** @type {[Thresholds, {items: Thresholds[]}]} */
  const [thresholds, presets] = await Promise.all([get(`${BED_PATH}/thresholds`), get("presets")]);
  buttons = presets.items.map((preset) =>
    html(
      "button",
      { type: "button", value: preset.preset, click: () => adopt(preset) },
      label(preset.preset),
    ),
  );
  fill(byId("presets"), ...buttons);
  fill(
    byId("limits"),
    ...LIMITS.map(({ words, input, unit, caveat }) =>
      html("label", {}, html("span", {}, words), input, html("span", { class: "note" }, unit), caveat),
    ),
  );
  show(thresholds);
}

/** The monitor names keys and stored values, and the form has words and units. @param {Error} error @returns {never} */
function explain({ message }) {
  const limit = LIMITS.find(({ key }) => message.startsWith(`${key} is `));
  if (!limit) throw new Error(message);
  limit.input.focus();
  const shown = (/** @type {string} */ value) => `${+(Number(value) * limit.scale).toFixed(3)} ${limit.unit}`;
  const named = (/** @type {string} */ name) => `“${LIMITS.find(({ key }) => key === name)?.words ?? name}”`;
  throw new Error(message.replace(/-?\d[\d.e+-]*/g, shown).replace(/\w+_\w+/g, named));
}

byId("thresholds").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt("save the thresholds", async () => {
    const typed = Object.fromEntries(
      LIMITS.map(({ key, input, scale }) => [key, input.valueAsNumber / scale]),
    );
    show(
      await (await request("PUT", `${BED_PATH}/thresholds`, { ...chosen, ...typed }).catch(explain)).json(),
    );
    notify(say("The thresholds are saved."));
  });
});
