/** The page that coaches the progressive manoeuvre: hold, from shallow to deep and back, hold. */

import { FlowStrip } from "../live/strips.js";
import { CurveCards } from "../plots/curves.js";
import { attempt, BED, BED_PATH, get, request } from "../shared/api.js";
import { byId, html, icon, refill, setText } from "../shared/dom.js";
import { count } from "../shared/words.js";
import { recall, remember } from "../shell/memory.js";
import { openPage } from "../shell/shell.js";
import { Coach, ENOUGH_BREATHS, HOLD_S, STEPS } from "./coach.js";
import { Gauge } from "./gauge.js";
import { cue, findSimulator } from "./simulated.js";
import { listTakes } from "./takes.js";

const FRAME_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 200 : 40;
const FLOW_LOST_MS = 3000;
const TRACE_S = 20;
const RUNNING = `manoeuvre of ${BED}`;
const RESUMED_WITHIN_MS = 60_000;
const HOLD = {
  name: "Hold",
  ask: "Breathe out, and hold still",
  detail: `No breathing and no talking for ${HOLD_S} seconds, so that the background can be heard.`,
  next: "Skip the hold",
};
/** `name` is for the row of steps, and `next` for the button that moves on. */
const WORDS = {
  ready: {
    name: "",
    ask: "Sit upright, and breathe through the sensor",
    detail: "It takes about two minutes. Stop at once if dizzy or short of breath.",
    next: "",
  },
  hold: HOLD,
  deeper: {
    name: "Deeper",
    ask: "A little deeper with each breath",
    detail: "Begin with shallow breaths. Then reach for the mark as you breathe in, up to your deepest.",
    next: "That was the deepest",
  },
  back: {
    name: "Back",
    ask: "Now a little gentler with each breath",
    detail: "Follow the mark back down to shallow breaths.",
    next: "Go on",
  },
  fill: {
    name: "Gaps",
    ask: "A few more breaths, at the mark",
    detail: `Each quarter of the range needs ${ENOUGH_BREATHS} breaths that can be heard.`,
    next: "Go on",
  },
  "hold-again": HOLD,
  done: {
    name: "",
    ask: "Done. Breathe as usual",
    detail: "Do it again after the treatment, and compare the two.",
    next: "",
  },
};
const FLAWS = {
  few: "There were too few breaths.",
  narrow: "The breaths were all about as deep, and a manoeuvre goes from shallow to deep.",
  unheard: "Too few breaths were heard. Check the microphones.",
};

const { feed } = openPage("flow", "intensity");
const [coach, gauge, strip, cards] = [
  new Coach(),
  new Gauge(),
  new FlowStrip(),
  new CurveCards(byId("curves")),
];
let flowAt = -Infinity;
let until = Infinity;
/** @type {Coach["flaw"]} As it stood at the end. */
let flaw = null;
/** @type {string | null} */
let period = null;

/** What keeps the manoeuvre from being measured, if anything does. */
function obstacle() {
  const bed = feed.beds.get(BED);
  if (bed?.status.remote) return ["This bed is monitored elsewhere", "Open this page on its own monitor."];
  if (performance.now() - flowAt > FLOW_LOST_MS)
    return ["No airflow signal", "The manoeuvre needs a flow sensor."];
  if (!bed?.status.streams.some(({ kind, live }) => kind === "sound" && live))
    return ["No sound arrives", "The manoeuvre needs a microphone on the chest."];
  return null;
}

function show() {
  const blocked = obstacle();
  const failed = flaw && ["Not saved. Breathe as usual", `${FLAWS[flaw]} Start again when ready.`];
  const [ask, detail] = blocked ?? failed ?? [WORDS[coach.step].ask, WORDS[coach.step].detail];
  setText(byId("instruction"), ask);
  setText(byId("detail"), detail);
  setText(byId("next"), WORDS[coach.step].next);
  byId("start").toggleAttribute("disabled", Boolean(blocked));
  byId("start").hidden = coach.running;
  byId("next").hidden = byId("stop").hidden = !coach.running;
  const reached = coach.step === "done" && !flaw ? STEPS.length : STEPS.indexOf(coach.step);
  refill(byId("steps"), reached, () =>
    STEPS.map((step, index) =>
      html(
        "li",
        { "aria-current": index === reached && "step", "data-done": index < reached },
        WORDS[step].name,
      ),
    ),
  );
  const covered = (/** @type {number} */ breaths) => coach.wide && breaths >= ENOUGH_BREATHS;
  refill(byId("coverage"), coach.quartiles, () =>
    coach.quartiles.map(({ low_l_s, high_l_s, breaths }) =>
      html(
        "li",
        { "data-covered": covered(breaths) },
        `${low_l_s.toFixed(2)}–${high_l_s.toFixed(2)} L/s`,
        html("strong", {}, count(breaths, "breath"), covered(breaths) && icon("check")),
      ),
    ),
  );
}

function loadCurves() {
  const span = { since: coach.since, until: Math.min(until, coach.now), period };
  return attempt("load the curves", async () => cards.show((await get(`${BED_PATH}/curves`, span)).sites));
}

/** Saves the manoeuvre if the change ends it. @param {() => void} change */
function advance(change) {
  const { step } = coach;
  change();
  const ended = coach.step === "done" && step !== "done";
  if (ended) [until, flaw] = [coach.now, coach.flaw];
  if (coach.step !== step) cue(coach.step);
  if (coach.step !== step || coach.running)
    remember(RUNNING, coach.running && { period, at: Date.now(), state: coach.state }, "tab");
  show();
  if (!ended || flaw) return;
  attempt("save the manoeuvre", async () => {
    await request("POST", `${BED_PATH}/manoeuvres`, { since: coach.since, until });
    await listTakes(period, true);
  });
}

/** Goes on with one that this tab was coaching a moment ago, as before a reload. */
function resume() {
  const kept = /** @type {{period: string, at: number, state: Coach["state"]} | null} */ (
    recall(RUNNING, "tab")
  );
  if (!kept || kept.period !== period || Date.now() - kept.at > RESUMED_WITHIN_MS) return;
  coach.state = kept.state;
  loadCurves();
  attempt("load the breaths", async () => {
    const { items } = await get(`${BED_PATH}/intensity`, { since: coach.since, period });
    for (const { time } of items) coach.confirm(time);
  });
}

function reset() {
  Object.assign(coach, { step: "ready", breaths: [] });
  [until, flaw] = [Infinity, null];
  cards.show({});
}

feed.onMessage.push((message) => {
  if (message.type === "flow") {
    flowAt = performance.now();
    strip.add(message);
    advance(() => coach.follow(message));
  } else if (message.type === "intensity" && !["ready", "hold"].includes(coach.step)) {
    coach.confirm(message.time);
    if (message.time >= coach.since && message.time < until) loadCurves();
  } else if (message.type === "status" && message.bed === BED && message.period !== period) {
    period = message.period;
    reset();
    resume();
    findSimulator();
    attempt("load the manoeuvres", () => listTakes(period));
  }
});
feed.onChange.push(show);
byId("start").addEventListener("click", () => {
  reset();
  advance(() => coach.start());
});
byId("next").addEventListener("click", () => advance(() => coach.next()));
byId("stop").addEventListener("click", () => advance(reset));
byId("gauge").append(gauge.plot.canvas);
byId("trace").append(strip.element);
setInterval(() => {
  if (document.hidden) return;
  gauge.draw(coach);
  const end_s = Math.max(0, strip.end_s + (performance.now() - flowAt) / 1000 - 0.3 || 0);
  strip.draw(end_s - TRACE_S, end_s);
}, FRAME_MS);
