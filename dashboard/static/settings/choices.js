/** The clinician's plan, whether sound is kept, the language, and whether crackles are shown. */

import { attempt, BED_PATH, get, notify, request } from "../shared/api.js";
import { languages } from "../shared/catalogue.js";
import { byId, html } from "../shared/dom.js";
import { preferences } from "../shared/sounds.js";
import { say } from "../shared/words.js";

/** @type {HTMLInputElement[]} */
const [plan, clips, crackles, spoken] = ["plan-text", "clips", "crackles", "language"].map((id) => byId(id));

/** @param {boolean} own Whether the bed is monitored here, and has a patient.
 * @param {boolean} operator Nothing can be changed until it shows what is saved. */
export async function loadChoices(own, operator) {
  const chosen = await get("preferences");
  [crackles.checked, spoken.value] = [chosen.crackles, chosen.language ?? ""];
  crackles.disabled = spoken.disabled = !operator;
  if (!own) return;
  const [{ text }, { kept }] = await Promise.all([get(`${BED_PATH}/plan`), get(`${BED_PATH}/clips`)]);
  [plan.value, clips.checked] = [text, kept];
  plan.disabled = clips.disabled = !operator;
}

/** A box that could not be saved goes back. @param {HTMLInputElement} box @param {(checked: boolean) => Promise<unknown>} save */
function saveOnChange(box, save) {
  box.addEventListener("change", async () => {
    const wanted = box.checked;
    let shown = !wanted;
    await attempt("save the choice", async () => {
      await save(wanted);
      shown = wanted;
    });
    box.checked = shown;
  });
}

saveOnChange(clips, (kept) => request("PUT", `${BED_PATH}/clips`, { kept }));
saveOnChange(crackles, async (shown) => {
  await request("PUT", "preferences", { crackles: shown });
  preferences.crackles = shown;
});
spoken.append(
  ...Object.entries(languages).map(([value, name]) => html("option", { value, lang: value }, name)),
);
spoken.addEventListener("change", () =>
  attempt("save the choice", async () => {
    await request("PUT", "preferences", { crackles: crackles.checked, language: spoken.value || null });
    location.reload();
  }),
);
byId("plan").addEventListener("submit", (event) => {
  event.preventDefault();
  if (plan.disabled) return;
  attempt("save the plan", async () => {
    await request("PUT", `${BED_PATH}/plan`, { text: plan.value });
    notify(say("The plan is saved."));
  });
});
