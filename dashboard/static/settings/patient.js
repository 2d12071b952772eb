/** The bed's monitoring periods: naming the present patient, and deleting a period. */

/** @import { Period } from "../shared/periods.js" */

import { attempt, BED_PATH, notify, request } from "../shared/api.js";
import { confirmed } from "../shared/dialogs.js";
import { byId, fill, html } from "../shared/dom.js";
import { loadPeriods, patientName, periodTimes } from "../shared/periods.js";
import { say } from "../shared/words.js";

/** @type {HTMLInputElement} */
const reference = byId("reference");

/** @param {Period} period */
function periodRow(period) {
  const consequence = say("Every event, alert, note and clip of {who}, {times}, is erased for good.", {
    who: patientName(period),
    times: periodTimes(period),
  });
  const click = async () => {
    if (!(await confirmed(say("Delete the period?"), consequence, say("Delete the period")))) return;
    await attempt("delete the period", () =>
      request("DELETE", `periods/${encodeURIComponent(period.id)}`).finally(showPeriods),
    );
  };
  const words = html("p", {}, patientName(period), html("span", { class: "note" }, periodTimes(period)));
  return html("li", {}, words, html("button", { class: "quiet danger operator-only", click }, say("Delete")));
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
    notify(say("The reference is saved."));
  });
});
