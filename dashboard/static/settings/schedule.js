/** The form for the times of day at which the bed is switched on and off. */

/** @import { Status } from "../shared/messages.js" */

import { attempt, BED_PATH, notify, request } from "../shared/api.js";
import { confirmed } from "../shared/dialogs.js";
import { byId, setText } from "../shared/dom.js";
import { say } from "../shared/words.js";

const ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

/** @type {HTMLInputElement[]} */
const [on, off] = [byId("schedule-on"), byId("schedule-off")];
let shown = "";

/** @param {Status["schedule"]} schedule */
export function showSchedule(schedule) {
  if (JSON.stringify(schedule) === shown) return;
  shown = JSON.stringify(schedule);
  byId("no-schedule").hidden = !schedule;
  if (schedule) [on.value, off.value] = [schedule.on, schedule.off];
  const zone =
    schedule?.zone === ZONE
      ? ""
      : ` (${schedule?.zone ? say("{zone} time", { zone: schedule.zone }) : say("the monitor's time")})`;
  setText(
    byId("schedule-words"),
    schedule
      ? say(
          "Monitored from {on} to {off}{zone}, and not otherwise. It waits to switch off while an alert about the patient is open.",
          { on: schedule.on, off: schedule.off, zone },
        )
      : say("There is none: the bed is monitored day and night, unless someone switches it off."),
  );
}

byId("schedule").addEventListener("submit", async (event) => {
  event.preventDefault();
  const text = say(
    "From {off} to {on} each day nothing is monitored, and no alert is raised. This takes effect at once.",
    { on: on.value, off: off.value },
  );
  if (!(await confirmed(say("Set the schedule?"), text, say("Set")))) return;
  await attempt("set the schedule", async () => {
    await request("PUT", `${BED_PATH}/schedule`, { on: on.value, off: off.value, zone: ZONE });
    notify(say("The schedule is set."));
  });
});
byId("no-schedule").addEventListener("click", () =>
  attempt("remove the schedule", () => request("DELETE", `${BED_PATH}/schedule`)),
);
