/** Admitting, discharging and switching off. Each question names the bed and its patient. */

/** @import { Page } from "./shell.js" */

import { attempt, bedPath, request } from "../shared/api.js";
import { confirmed, showForm } from "../shared/dialogs.js";
import { html } from "../shared/dom.js";
import { headline } from "../shared/words.js";

const AGES = { infant: "Infant", child: "Child", adult: "Adult" };

/** @param {Page} page @param {string} bed */
const openAlerts = ({ feed }, bed) => feed.openAlerts.filter((alert) => alert.bed === bed);

/** Names the bed's open alerts, for a step that silences them.
 * @param {Page} page @param {string} bed @param {string} verb */
export function alertsAtStake(page, bed, verb) {
  const names = openAlerts(page, bed).map(
    ({ kind, state }) =>
      `“${headline(kind)}”${state === "acknowledged" ? "" : ", which nobody has answered"}`,
  );
  return names.length ? `This ${verb} the alert ${[...new Set(names)].join(", and ")}. ` : "";
}

/** The patient may change, or an alert begin, while this screen is still asking. @param {Page} page @param {string} bed */
export function forThisPatient(page, bed) {
  const period = () => page.feed.beds.get(bed)?.status.period;
  const urgent = () => openAlerts(page, bed).filter(({ category }) => category === "physiological");
  const [asked, named] = [period(), new Set(urgent().map(({ id, priority }) => id + priority))];
  return (/** @type {string} */ step, /** @type {object | undefined} */ body = undefined) => {
    if (period() !== asked) throw new Error("the bed's patient has changed meanwhile");
    const news = urgent().find(({ id, priority }) => !named.has(id + priority));
    if (news) {
      named.add(news.id + news.priority);
      throw new Error(`the alert “${headline(news.kind)}” has come meanwhile`);
    }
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
  const ending = `${alertsAtStake(page, bed, "closes")}The stay in ${page.patients.named(bed)} ends. Its history is kept.`;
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
  const text = `${alertsAtStake(page, bed, "closes")}Nothing is monitored until the next admission, or until a sender returns after ten minutes away. The history is kept.`;
  if (await confirmed(`Discharge from ${page.patients.named(bed)}?`, text, "Discharge"))
    await attempt("discharge", () => post("discharge"));
}

/** @param {Page} page @param {string} bed @param {boolean} on */
export async function switchBed(page, bed, on) {
  const post = forThisPatient(page, bed);
  const schedule = page.feed.beds.get(bed)?.status.schedule;
  const until = schedule ? `its schedule switches it on at ${schedule.on}` : "someone switches it on";
  const text = `${alertsAtStake(page, bed, "closes")}Nothing is monitored, and no alert is raised, until ${until}.`;
  if (on || (await confirmed(`Switch off ${page.patients.named(bed)}?`, text, "Switch off")))
    await attempt(`switch the bed ${on ? "on" : "off"}`, () => post("switch", { on }));
}
