/** The settings page of one bed, with its audit trail. */

import { attempt, BED } from "../shared/api.js";
import { byId, setText } from "../shared/dom.js";
import { say } from "../shared/words.js";
import { refreshAudit, showAudit } from "../shell/audit.js";
import { admit, discharge } from "../shell/bed-steps.js";
import { openPage } from "../shell/shell.js";
import { loadChoices } from "./choices.js";
import { showPeriods } from "./patient.js";
import { showSchedule } from "./schedule.js";
import { loadThresholds, showCaveats } from "./thresholds.js";

const page = openPage();
const { feed } = page;
/** Whose settings the forms hold. @type {string | null} */
let shownFor = null;

byId("new-patient").addEventListener("click", () => admit(page, BED));
byId("discharge").addEventListener("click", () => discharge(page, BED));
feed.onMessage.push((message) => {
  const news = (message.type === "alert" || message.type === "status") && message.bed === BED;
  if (news && feed.link === "live") refreshAudit();
});
feed.onChange.push(() => {
  if (feed.link !== "live") return;
  const bed = feed.beds.get(BED);
  const taken = Boolean(bed && !bed.status.empty);
  // A remote bed's thresholds and schedule are set at its own bedside.
  const own = taken && !bed?.status.remote;
  for (const id of ["thresholds", "schedule", "plan", "keeping"]) byId(id).hidden = !own;
  for (const id of ["patient", "discharge"]) byId(id).hidden = !taken;
  byId("remote").hidden = !bed?.status.remote;
  for (const id of ["threshold-fields", "schedule-fields"])
    byId(id).toggleAttribute("disabled", !feed.operator);
  byId("new-patient").hidden = !bed;
  setText(byId("new-patient"), taken ? say("New patient") : say("Admit a patient"));
  showCaveats(bed);
  showSchedule(bed?.status.schedule ?? null);
  // Saving a form that was filled for the last patient would give the next one their limits.
  const patient = `${taken && bed?.status.period} ${feed.operator}`;
  if (patient === shownFor) return;
  shownFor = patient;
  attempt("load the settings", () =>
    Promise.all([own && loadThresholds(), loadChoices(own, feed.operator), showPeriods(), showAudit()]),
  );
});
