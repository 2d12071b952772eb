/** A simulated patient cannot read the page, so it is told what to do. It can also be given a dose. */

/** @import { Step } from "./coach.js" */

import { attempt, BED_PATH, get, notify, request } from "../shared/api.js";
import { byId } from "../shared/dom.js";

const PATH = `${BED_PATH}/simulator`;
/** @type {Partial<Record<Step, string>>} */
const CUES = { hold: "manoeuvre", "hold-again": "hold", ready: "usual", done: "usual" };

export const findSimulator = () =>
  attempt("look for a simulated patient", async () => {
    byId("simulated").hidden = !(await get(PATH)).running;
  });

/** @param {Step} step One that has just begun. */
export function cue(step) {
  if (CUES[step] && !byId("simulated").hidden)
    attempt("coach the simulated patient", () => request("POST", PATH, { cue: CUES[step] }));
}

byId("dose").addEventListener("click", () =>
  attempt("give the dose", async () => {
    await request("POST", PATH, { cue: "dose" });
    notify("The dose is given, and noted in History. Now start another manoeuvre.");
  }),
);
