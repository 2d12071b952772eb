/** Matches a pair of microphones while they lie side by side. */

/** @import { Pair } from "../plots/curves.js" */
/** @import { Feed } from "../shared/feed.js" */
/** @import { Message } from "../shared/messages.js" */
/** @import { Limits } from "./sides.js" */

import { BED, BED_PATH, request } from "../shared/api.js";
import { ask } from "../shared/dialogs.js";
import { fill, html, setText } from "../shared/dom.js";
import { count } from "../shared/words.js";

const BREATHS = 10;

/** @param {Record<string, number>} gains_db */
function configuration(gains_db) {
  const lines = Object.entries(gains_db).map(
    ([channel, gain_db]) => `${JSON.stringify(channel)} = ${gain_db}`,
  );
  return [`[beds.${JSON.stringify(BED)}.alerts.microphone_gains_db]`, ...lines].join("\n");
}

/** @param {Feed} feed @param {string} place @param {Pair} pair @param {(limits: Limits) => void} onDone */
export async function calibrate(feed, place, { left, right }, onDone) {
  const how = `Fix ${left} and ${right} side by side on one spot of the back. Then start, and have the patient breathe deeply.`;
  if (!(await ask("Calibrate", how, html("button", { value: "start", class: "primary" }, "Start")))) return;
  const since = feed.now;
  const status = html("p", { role: "status" }, "Listening for the first breath.");
  const result = html("div");
  const close = html("button", {}, "Cancel");
  const parts = [html("h2", {}, "Calibrate"), status, result, html("form", { method: "dialog" }, close)];
  const dialog = html("dialog", { "aria-label": "Calibrate" }, ...parts);
  const stop = () => {
    feed.onMessage = feed.onMessage.filter((listener) => listener !== listen);
  };
  let heard = 0;

  /** Where the monitor refuses, more breaths may yet do. @param {Message} message */
  async function listen(message) {
    if (message.type !== "intensity" || message.time < since || !Object.hasOwn(message.left_right_db, place))
      return;
    if (++heard < BREATHS) return setText(status, `Heard ${count(heard, "breath")} of ${BREATHS}.`);
    try {
      const answer = await request("POST", `${BED_PATH}/calibration`, {
        place,
        since,
        until: message.time + 0.1,
      });
      /** @type {Limits} */
      const limits = await answer.json();
      stop();
      setText(
        status,
        `Done: ${left} is corrected by ${limits.microphone_gains_db[left]} dB. Put both microphones back.`,
      );
      const keeping = "This holds until the next patient. To keep it, add this to the configuration:";
      fill(
        result,
        html("p", { class: "note" }, keeping),
        html("pre", {}, configuration(limits.microphone_gains_db)),
      );
      setText(close, "Close");
      onDone(limits);
    } catch (error) {
      setText(status, `Still listening: ${error instanceof Error ? error.message : error}.`);
    }
  }

  feed.onMessage.push(listen);
  dialog.addEventListener("close", () => {
    stop();
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
}
