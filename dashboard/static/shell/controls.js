/** Audio pause and standby for the page's bed, which count down and end by themselves, and switching it off. */

/** @import { Feed } from "../shared/feed.js" */
/** @import { Page } from "./shell.js" */

import { attempt, BED, BED_PATH, request } from "../shared/api.js";
import { ask } from "../shared/dialogs.js";
import { html, icon, setText } from "../shared/dom.js";
import { countdown, duration, say } from "../shared/words.js";
import { alertsAtStake, forThisPatient, switchBed } from "./bed-steps.js";

const AUDIO_PAUSE_S = 120;
const STANDBY_CHOICES_S = [300, 900, 1800, 3600];

/** @param {string} what @param {"audio-pause" | "standby"} path @param {number} duration_s 0 ends it. */
const setTimer = (what, path, duration_s) =>
  attempt(what, () => request("POST", `${BED_PATH}/${path}`, { duration_s }));

/** @param {Page} page */
async function chooseStandby(page) {
  const post = forThisPatient(page, BED);
  const choices = STANDBY_CHOICES_S.map((value) => html("button", { value }, duration(value)));
  const text =
    alertsAtStake(page, BED, true) +
    say("No alerts are raised for this bed during standby. It ends by itself after:");
  const chosen = await ask(say("Standby"), text, ...choices);
  if (chosen) await attempt("start standby", () => post("standby", { duration_s: Number(chosen) }));
}

/** @param {Page} page */
export function bedControls(page) {
  const { feed } = page;
  const off = html(
    "button",
    { id: "switch-off", click: () => switchBed(page, BED, false) },
    icon("power"),
    say("Switch off"),
  );
  feed.onChange.push(() => {
    const bed = feed.beds.get(BED);
    off.hidden = !feed.operator || Boolean(bed?.status.remote);
    off.disabled = !(feed.canAct && bed?.monitored);
  });
  const paused_s = () => feed.left_s(feed.beds.get(BED)?.status.audio_paused_until);
  const standby_s = () => feed.left_s(feed.beds.get(BED)?.status.standby_until);
  const togglePause = () => setTimer("change the audio pause", "audio-pause", paused_s() ? 0 : AUDIO_PAUSE_S);
  const toggleStandby = () => (standby_s() ? setTimer("end standby", "standby", 0) : chooseStandby(page));
  return [
    timerButton(feed, { id: "audio-pause", click: togglePause }, "bell-off", paused_s, [
      say("Pause audio"),
      say("Audio paused"),
    ]),
    timerButton(feed, { id: "standby", click: toggleStandby }, "standby", standby_s, [
      say("Standby"),
      say("Standby"),
    ]),
    off,
  ];
}

/** @param {Feed} feed @param {import("../shared/dom.js").Attributes} attributes @param {string} symbol
 * @param {() => number} left_s @param {[string, string]} words When idle, and when running. */
function timerButton(feed, attributes, symbol, left_s, [idle, running]) {
  const text = html("span", {}, idle);
  const button = html("button", { ...attributes, class: "timer", disabled: true }, icon(symbol), text);
  feed.onChange.push(() => {
    setText(text, left_s() ? `${running} ${countdown(left_s())}` : idle);
    button.ariaPressed = String(left_s() > 0);
    button.disabled = !(feed.canAct && feed.beds.get(BED)?.monitored);
  });
  return button;
}
