/** The form for a bed's alert thresholds. */

import { attempt, BED_PATH, get, notify, request } from "../shared/api.js";
import { byId, fill, html } from "../shared/dom.js";
import { label } from "../shared/words.js";

/** @typedef {{preset: string} & Record<string, number>} Thresholds */

/** `scale` turns the stored value into the one shown. */
const LIMITS = [
  { key: "wheeze_breaths", words: "Wheeze alert after", unit: "wheezes in 30 s", scale: 1 },
  { key: "high_wheeze_rate", words: "High priority from a wheeze rate of", unit: "%", scale: 100 },
  { key: "fading_db", words: "Breath sounds fading after wheeze by", unit: "dB", scale: 1 },
  { key: "apnoea_s", words: "No breath for", unit: "s", scale: 1 },
  { key: "min_rate_per_min", words: "Breathing slower than", unit: "a minute", scale: 1 },
  { key: "max_rate_per_min", words: "Breathing faster than", unit: "a minute", scale: 1 },
].map((limit) => ({
  ...limit,
  input: html("input", { type: "number", step: "any", min: 0, required: true }),
}));

/** @param {() => void} onSave */
export async function editThresholds(onSave) {
  /** @type {[Thresholds, {items: Thresholds[]}]} */
  let [chosen, presets] = await Promise.all([get(`${BED_PATH}/thresholds`), get("presets")]);
  const buttons = presets.items.map((preset) =>
    html(
      "button",
      { type: "button", value: preset.preset, click: () => adopt(preset) },
      label(preset.preset),
    ),
  );

  /** What the lungs page sets is no part of a preset. @param {Thresholds} preset */
  function adopt(preset) {
    const { asymmetry_alert, asymmetry_db, microphone_gains_db } = chosen;
    show(Object.assign({}, preset, { asymmetry_alert, asymmetry_db, microphone_gains_db }));
  }

  /** @param {Thresholds} thresholds */
  function show(thresholds) {
    chosen = thresholds;
    for (const button of buttons) button.ariaPressed = String(button.value === chosen.preset);
    for (const { key, input, scale } of LIMITS)
      input.valueAsNumber = Number((chosen[key] * scale).toFixed(3));
  }

  fill(byId("presets"), ...buttons);
  fill(
    byId("limits"),
    ...LIMITS.map(({ words, input, unit }) =>
      html("label", {}, html("span", {}, words), input, html("span", { class: "note" }, unit)),
    ),
  );
  show(chosen);
  byId("thresholds").addEventListener("submit", (event) => {
    event.preventDefault();
    attempt("save the thresholds", async () => {
      const typed = Object.fromEntries(
        LIMITS.map(({ key, input, scale }) => [key, input.valueAsNumber / scale]),
      );
      show(await (await request("PUT", `${BED_PATH}/thresholds`, { ...chosen, ...typed })).json());
      notify("The thresholds are saved.");
      onSave();
    });
  });
}
