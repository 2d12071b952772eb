/** Admitting, discharging and switching off. Each question names the bed and its patient. */

/** @import { Page } from "./shell.js" */

import { attempt, bedPath, request } from "../shared/api.js";
import { confirmed, showForm } from "../shared/dialogs.js";
import { html } from "../shared/dom.js";
import { headline, label, say } from "../shared/words.js";

const AGES = ["infant", "child", "adult"];

/** @param {Page} page @param {string} bed */
const openAlerts = ({ feed }, bed) => feed.openAlerts.filter((alert) => alert.bed === bed);

/** Names the bed's open alerts, for a step that silences them.
 * @param {Page} page @param {string} bed */
export function alertsAtStake(page, bed, holdsBack = false) {
  const names = openAlerts(page, bed).map(({ kind, state }) => {
    const name = `“${headline(kind)}”`;
    return state === "acknowledged" ? name : say("{name}, which nobody has answered", { name });
  });
  const alerts = [...new Set(names)].join(say(", and "));
  const words = holdsBack
    ? say("This holds back the alert {alerts}.", { alerts })
    : say("This closes the alert {alerts}.", { alerts });
  return alerts && `${words} `;
}

/** The patient may change, or an alert begin, while this screen is still asking. @param {Page} page @param {string} bed */
export function forThisPatient(page, bed) {
  const period = () => page.feed.beds.get(bed)?.status.period;
  const urgent = () => openAlerts(page, bed).filter(({ category }) => category === "physiological");
  const [asked, named] = [period(), new Set(urgent().map(({ id, priority }) => id + priority))];
  return (/** @type {string} */ step, /** @type {object | undefined} */ body = undefined) => {
    if (period() !== asked) throw new Error(say("the bed's patient has changed meanwhile"));
    const news = urgent().find(({ id, priority }) => !named.has(id + priority));
    if (news) {
      named.add(news.id + news.priority);
      throw new Error(say("the alert “{name}” has come meanwhile", { name: headline(news.kind) }));
    }
    return request("POST", `${bedPath(bed)}/${step}`, body);
  };
}

/** The age group is never chosen beforehand, since it sets the limits. @param {Page} page @param {string} bed */
export function admit(page, bed) {
  const post = forThisPatient(page, bed);
  const status = page.feed.beds.get(bed)?.status;
  const ages = AGES.map((value) =>
    html(
      "label",
      { class: "choice" },
      html("input", { type: "radio", name: "age", value, required: true }),
      label(value),
    ),
  );
  const ending =
    alertsAtStake(page, bed) +
    say("The stay in {bed} ends. Its history is kept.", { bed: page.patients.named(bed) });
  const fields = [
    !status?.empty && html("p", {}, ending),
    html(
      "label",
      {},
      say("Patient's reference"),
      html("input", { name: "patient", maxlength: 100, autocomplete: "off" }),
    ),
    // A remote bed's limits are set at its own bedside.
    !status?.remote &&
      html(
        "fieldset",
        { class: "actions" },
        html("legend", {}, say("Age group, which sets the alert limits")),
        ...ages,
      ),
  ];
  showForm(say("Admit to {bed}", { bed }), say("Admit"), fields, (given) =>
    post("periods", { patient: given.get("patient"), age: given.get("age") }),
  );
}

/** @param {Page} page @param {string} bed */
export async function discharge(page, bed) {
  const post = forThisPatient(page, bed);
  const text =
    alertsAtStake(page, bed) +
    say(
      "Nothing is monitored until the next admission, or until a sender returns after ten minutes away. The history is kept.",
    );
  if (
    await confirmed(say("Discharge from {bed}?", { bed: page.patients.named(bed) }), text, say("Discharge"))
  )
    await attempt("discharge", () => post("discharge"));
}

/** @param {Page} page @param {string} bed @param {boolean} on */
export async function switchBed(page, bed, on) {
  const post = forThisPatient(page, bed);
  const schedule = page.feed.beds.get(bed)?.status.schedule;
  const until = schedule
    ? say("its schedule switches it on at {time}", { time: schedule.on })
    : say("someone switches it on");
  const text =
    alertsAtStake(page, bed) + say("Nothing is monitored, and no alert is raised, until {until}.", { until });
  if (
    on ||
    (await confirmed(say("Switch off {bed}?", { bed: page.patients.named(bed) }), text, say("Switch off")))
  )
    await attempt(`switch the bed ${on ? "on" : "off"}`, () => post("switch", { on }));
}
