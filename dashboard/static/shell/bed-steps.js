/** Admitting, discharging and switching off. Each question names the bed and its patient. */

/** @import { Page } from "./shell.js" */

import { attempt, bedPath, request } from "../shared/api.js";
import { confirmed, showForm } from "../shared/dialogs.js";
import { html } from "../shared/dom.js";

const AGES = { infant: "Infant", child: "Child", adult: "Adult" };

/** Another screen may change the patient while this one is still asking. @param {Page} page @param {string} bed */
function forThisPatient({ feed }, bed) {
  const period = () => feed.beds.get(bed)?.status.period;
  const asked = period();
  return (/** @type {string} */ step, /** @type {object | undefined} */ body = undefined) => {
    if (period() !== asked) throw new Error("the bed's patient has changed meanwhile");
    return request("POST", `${bedPath(bed)}/${step}`, body);
  };
}

/** The age group is never chosen beforehand, since it sets the limits. @param {Page} page @param {string} bed */
export function admit(page, bed) {
  const post = forThisPatient(page, bed);
  const status = page.feed.beds.get(bed)?.status;
  const ages = Object.entries(AGES).map(([value, name]) =>
    html(
      "label",
      { class: "choice" },
      html("input", { type: "radio", name: "age", value, required: true }),
      name,
    ),
  );
  const ending = `This ends the stay in ${page.patients.named(bed)}, and closes its alerts. Its history is kept.`;
  const fields = [
    !status?.empty && html("p", {}, ending),
    html(
      "label",
      {},
      "Patient's reference",
      html("input", { name: "patient", maxlength: 100, autocomplete: "off" }),
    ),
    // A remote bed's limits are set at its own bedside.
    !status?.remote &&
      html(
        "fieldset",
        { class: "actions" },
        html("legend", {}, "Age group, which sets the alert limits"),
        ...ages,
      ),
  ];
  showForm(`Admit to ${bed}`, "Admit", fields, (given) =>
    post("periods", { patient: given.get("patient"), age: given.get("age") }),
  );
}

/** @param {Page} page @param {string} bed */
export async function discharge(page, bed) {
  const post = forThisPatient(page, bed);
  const text =
    "Its alerts are closed, and nothing is monitored until the next admission. The history is kept.";
  if (await confirmed(`Discharge from ${page.patients.named(bed)}?`, text, "Discharge"))
    await attempt("discharge", () => post("discharge"));
}

/** @param {Page} page @param {string} bed @param {boolean} on */
export async function switchBed(page, bed, on) {
  const post = forThisPatient(page, bed);
  const schedule = page.feed.beds.get(bed)?.status.schedule;
  const until = schedule ? `its schedule switches it on at ${schedule.on}` : "someone switches it on";
  const text = `Nothing is monitored, and no alert is raised, until ${until}.`;
  if (on || (await confirmed(`Switch off ${page.patients.named(bed)}?`, text, "Switch off")))
    await attempt(`switch the bed ${on ? "on" : "off"}`, () => post("switch", { on }));
}
