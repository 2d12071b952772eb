/** The check at bedtime: where the microphone goes, and then whether the breathing can be heard there. */

/** @import { Feed } from "../shared/feed.js" */
/** @import { Vitals } from "../shared/messages.js" */

import { attempt, BED, BED_PATH, request } from "../shared/api.js";
import { showPanel } from "../shared/dialogs.js";
import { byId, html, setText } from "../shared/dom.js";
import { label, say } from "../shared/words.js";

const LISTEN_S = 20;
// The breaths' rhythm takes some breaths to find, so a good signal is given longer.
const PATIENCE_S = 45;
const JUDGED = 10;
const GOOD_SHARE = 0.7;

/** @type {Record<string, string>} */
const ADVICE = {
  silent: say("No sound arrives. Check that the microphone is plugged in."),
  flat: say("The microphone is silent. Check its plug, and that it is not muted."),
  clipped: say("The sound is too loud. Turn the microphone's gain down."),
  detached: say("I cannot hear a body. Press the whole rim onto bare skin, and tape it there."),
  drowned: say("The room is too loud. Turn off fans, music and screens."),
  rubbing: say("Something rubs. Tape the cable down, and keep clothes off the microphone."),
  unclear: say(
    "I hear the chest, but no clear breaths. Keep the room quiet, or move the microphone a little.",
  ),
};

/** What is wrong, and at which microphone, or null. @param {Vitals[]} heard The latest last. */
function faultOf(heard) {
  const latest = heard.slice(-JUDGED);
  const names = latest.at(-1)?.channels.map(({ channel }) => channel) ?? [];
  if (latest.length < JUDGED / 2 || !names.length) return { fault: "silent", at: "" };
  for (const name of names) {
    const faults = latest
      .map(({ channels }) => channels.find(({ channel }) => channel === name)?.quality ?? "silent")
      .filter((quality) => quality !== "good");
    if (faults.length > (1 - GOOD_SHARE) * latest.length)
      return { fault: faults[faults.length - 1], at: names.length > 1 ? `${label(name)}: ` : "" };
  }
  return latest.at(-1)?.breathing_rate_per_min == null ? { fault: "unclear", at: "" } : null;
}

/** @param {Feed} feed */
export function offerPlacement(feed) {
  /** @type {{since: number, heard: Vitals[]} | null} */
  let trial = null;
  /** @type {HTMLDialogElement | undefined} */
  let dialog;
  const verdict = html("p", { id: "verdict", role: "status" });
  const bar = html("progress", { max: LISTEN_S, hidden: true, "aria-label": say("Listening") });
  const begin = () =>
    attempt("check the microphone", async () => {
      if (feed.beds.get(BED)?.status.off_since) await request("POST", `${BED_PATH}/switch`, { on: true });
      trial = { since: Date.now(), heard: [] };
      tell(say("Listening. Keep still and quiet…"), "");
    });
  const start = html("button", {
    class: "primary",
    click: () => (verdict.dataset.result === "good" ? dialog?.close() : begin()),
  });
  const tell = (/** @type {string} */ words, /** @type {string} */ result) => {
    setText(verdict, words);
    verdict.dataset.result = result;
    bar.hidden = !trial;
    start.hidden = Boolean(trial);
    const first = feed.beds.get(BED)?.status.off_since
      ? say("Switch on and listen")
      : say("Listen for 20 seconds");
    setText(start, { good: say("Close"), poor: say("Try again") }[result] ?? first);
    verdict.scrollIntoView({ block: "center" });
  };
  const steps = [
    say("Flat on bare skin, under the child's right collarbone."),
    say("Tape the cable down twice, so that it cannot rub."),
    say(
      "Lead it inside the clothes and out at the foot. A cable can strangle: leave no slack, and none near the neck.",
    ),
  ];
  byId("check").addEventListener("click", () => {
    trial = null;
    tell("", "");
    const drawing = html("img", { src: "/static/live/placement.svg", alt: "", width: 260, height: 430 });
    const list = html("ol", {}, ...steps.map((step) => html("li", {}, step)));
    dialog = showPanel(say("Check the microphone"), drawing, list, bar, verdict, start);
    dialog.id = "placement";
  });
  feed.onMessage.push((message) => {
    if (message.type === "vitals" && message.bed === BED) trial?.heard.push(message);
    // It would cover an alert about the patient.
    if (message.type === "alert" && message.category === "physiological" && message.state === "active")
      dialog?.close();
  });
  feed.onChange.push(() => {
    const bed = feed.beds.get(BED);
    byId("check").hidden = !bed?.has("sound") || bed.status.remote || !(bed.monitored || feed.canAct);
    if (!trial) return;
    const passed_s = (Date.now() - trial.since) / 1000;
    bar.value = passed_s;
    if (passed_s < LISTEN_S) return;
    const found = faultOf(bed?.vitals ? trial.heard : []);
    if (found?.fault === "unclear" && passed_s < PATIENCE_S) return;
    trial = null;
    if (found) tell(found.at + (ADVICE[found.fault] ?? ADVICE.unclear), "poor");
    else tell(say("I can hear the breathing."), "good");
  });
}
