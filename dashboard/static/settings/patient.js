/** The bed's monitoring periods: naming the patient, starting afresh, and deleting. */

/** @import { Period } from "../shared/periods.js" */

import { attempt, BED_PATH, notify, request } from "../shared/api.js";
import { byId, fill, html } from "../shared/dom.js";
import { loadPeriods, patientName, periodTimes } from "../shared/periods.js";
import { ask } from "../shell/controls.js";

/** @type {HTMLInputElement} */
const reference = byId("reference");

/** A listener that asks first. @param {string} verb @param {string} consequence @param {() => Promise<unknown>} work */
const confirmed = (verb, consequence, work) => async () => {
  const button = html("button", { value: "yes", class: "danger" }, verb);
  if (await ask(`${verb}?`, consequence, button)) await attempt(verb.toLowerCase(), work);
};

/** @param {Period} period */
function periodRow(period) {
  const consequence = `Every event, alert, note and clip of ${patientName(period)}, ${periodTimes(period)}, is erased for good.`;
  const click = confirmed("Delete the period", consequence, async () => {
    await request("DELETE", `periods/${encodeURIComponent(period.id)}`);
    await showPeriods();
  });
  const words = html("p", {}, patientName(period), html("span", { class: "note" }, periodTimes(period)));
  return html("li", {}, words, html("button", { class: "quiet danger operator-only", click }, "Delete"));
}

export async function showPeriods() {
  const periods = await loadPeriods();
  fill(byId("periods"), ...periods.map(periodRow));
  reference.value = periods.find(({ end_time }) => end_time === null)?.patient ?? "";
}

byId("patient").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt("save the reference", async () => {
    await request("PUT", `${BED_PATH}/patient`, { patient: reference.value.trim() || null });
    await showPeriods();
    notify("The reference is saved.");
  });
});

byId("new-patient").addEventListener(
  "click",
  confirmed(
    "Start a new patient",
    "The present period ends and its alerts are closed. Its history is kept.",
    async () => {
      await request("POST", `${BED_PATH}/periods`, {});
      location.reload();
    },
  ),
);

byId("discharge").addEventListener(
  "click",
  confirmed("Discharge", "The period ends, and the bed leaves the ward until it sends again.", async () => {
    await request("POST", `${BED_PATH}/discharge`);
    location.assign("/ward");
  }),
);
