/** Notes, alerts and gaps as one list, and the form that adds a note. */

/** @import { Alert } from "../shared/messages.js" */

import { attempt, BED_PATH, notify, request } from "../shared/api.js";
import { confirmed } from "../shared/dialogs.js";
import { byId, html, icon, refill } from "../shared/dom.js";
import { dayAndTime, duration, headline, say } from "../shared/words.js";

/** @typedef {{type: "note", id: string, time: number, text: string, actor: string, kind: string}} Note */
/** @typedef {{type: "gap", time: number, duration_s: number, cause: string, stream: string | null, switched_off: boolean}} Gap */

const LEAST_GAP_S = 5;
/** @type {Record<string, string>} */
const KINDS = { dose: say("Dose"), symptom: say("Symptom") };

/** A gap of a moment would only hide the doses.
 * @param {(Note | Alert | Gap)[]} entries @param {() => void} onChange */
export function showTimeline(entries, onChange) {
  refill(byId("timeline"), entries, () =>
    entries
      .filter((entry) => entry.type !== "gap" || entry.duration_s >= LEAST_GAP_S)
      .toSorted((a, b) => b.time - a.time)
      .map((entry) => {
        const [title, detail] = wordsFor(entry);
        const when = html(
          "span",
          { class: "note" },
          [dayAndTime(entry.time), detail].filter(Boolean).join(" · "),
        );
        return html(
          "li",
          { "data-tone": entry.type === "alert" ? entry.priority : entry.type },
          html("p", {}, title, when),
          entry.type === "note" && deleteButton(entry, onChange),
        );
      }),
  );
}

/** @param {Note | Alert | Gap} entry */
function wordsFor(entry) {
  if (entry.type === "note")
    return [entry.text, [KINDS[entry.kind], entry.actor].filter(Boolean).join(" · ")];
  if (entry.type === "gap") {
    if (entry.switched_off) return [say("Switched off"), duration(entry.duration_s)];
    const what = entry.stream ? say("Gap in {stream}", { stream: entry.stream }) : say("Not monitored");
    return [what, `${duration(entry.duration_s)}, ${say(`gap.${entry.cause}`)}`];
  }
  const lasted = entry.ended_time === null ? say("ongoing") : duration(entry.ended_time - entry.time);
  return [
    headline(entry.kind),
    [say(`priority.${entry.priority}`).toLowerCase(), lasted, entry.missed && say("not answered")]
      .filter(Boolean)
      .join(", "),
  ];
}

/** @param {Note} note @param {() => void} onChange */
function deleteButton(note, onChange) {
  const click = () =>
    attempt("delete the note", async () => {
      if (!(await confirmed(say("Delete this note?"), note.text, say("Delete")))) return;
      await request("DELETE", `notes/${encodeURIComponent(note.id)}`);
      onChange();
    });
  return html(
    "button",
    { class: "quiet operator-only", "aria-label": say("Delete the note"), click },
    icon("cross"),
  );
}

/** @param {() => void} onChange */
export function acceptNotes(onChange) {
  /** @type {HTMLFormElement} */
  const form = byId("add-note");
  /** @type {HTMLInputElement[]} */
  const [text, time, kind] = [byId("note-text"), byId("note-time"), byId("note-kind")];
  kind.addEventListener("change", () => {
    if (kind.value === "dose") text.value ||= say("Inhaler given");
  });
  let saving = false;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // A second tap would record a dose twice.
    if (saving) return;
    saving = true;
    await attempt("add the note", async () => {
      const note = {
        text: text.value,
        kind: kind.value,
        time: time.value ? Date.parse(time.value) / 1000 : null,
      };
      const saved = await (await request("POST", `${BED_PATH}/notes`, note)).json();
      form.reset();
      // Its time may lie outside what the page shows.
      notify(say("The note is saved for {time}.", { time: dayAndTime(saved.time) }));
      onChange();
    });
    saving = false;
  });
}
