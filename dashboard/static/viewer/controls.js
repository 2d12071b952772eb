/** What the buttons, fields and keys do. */

/** @import { Scene } from "./recording.js" */

import { byId, fill, html } from "../shared/dom.js";
import { LABELS, showFaults } from "./display.js";
import { mostWheeze } from "./events/items.js";
import { field } from "./events/panels.js";

const NEW_MARK_S = 0.5;
const MOUSE = [
  ["Scroll", "Zoom"],
  ["Drag", "Move along, or move the chosen event or its edge"],
  ["Shift drag", "Draw a new mark"],
];

/** @typedef {{keys: string[], shown?: string, does?: string, button?: string, run: () => unknown}} Command */

/** @param {Scene} scene @returns {Command[]} */
function commands(scene) {
  const { view, items, microphones } = scene;
  const zoom = (/** @type {number} */ factor) => {
    const { cursor_s } = scene;
    const seen = cursor_s > view.start_s && cursor_s < view.end_s;
    view.zoom(factor, seen ? cursor_s : view.start_s + view.span_s / 2, true);
  };
  const pan = (/** @type {number} */ share) =>
    view.show(view.goal.start_s + share * view.span_s, undefined, true);
  const picture = (/** @type {boolean} */ hilbert) => {
    scene.wantsHilbert = hilbert;
    scene.changed();
  };
  const microphone = (/** @type {number} */ by) => {
    scene.channel =
      microphones[microphones.findIndex(({ channel }) => channel === scene.channel) + by]?.channel ??
      scene.channel;
    scene.choose(null);
    scene.seek(scene.player.now_s ?? scene.cursor_s);
  };
  const add = () => {
    if (!microphones.length) return;
    const at_s = scene.player.now_s ?? scene.cursor_s;
    const from_s = at_s >= view.start_s && at_s < view.end_s ? at_s : view.start_s + view.span_s / 2;
    const item = items.item(crypto.randomUUID(), scene.channel);
    items.set(item, item.marked(scene.fitted(from_s, from_s + NEW_MARK_S)));
    scene.choose(item, true);
  };
  const right = () => {
    const { chosen } = scene;
    scene.mark(chosen?.label === "normal" ? { label: chosen.found?.kind ?? "wheeze" } : {});
  };
  const leave = (/** @type {string} */ link) => scene.saver.settled().then(() => byId(link).click());
  return [
    { keys: [" "], shown: "Space", does: "Play or pause", button: "play", run: () => scene.togglePlaying() },
    {
      keys: ["ArrowRight"],
      shown: "← →",
      does: "Previous or next event",
      button: "next",
      run: () => scene.step(1),
    },
    { keys: ["ArrowLeft"], button: "previous", run: () => scene.step(-1) },
    {
      keys: ["m"],
      shown: "M",
      does: "Where there is most wheeze",
      button: "most",
      run: () => scene.choose(mostWheeze(items.all) ?? scene.chosen, true),
    },
    {
      keys: ["Enter"],
      shown: "Enter",
      does: "Hear the chosen event",
      button: "hear",
      run: () => scene.hearChosen(),
    },
    { keys: ["r"], shown: "R", does: "It is right", button: "right", run: right },
    {
      keys: ["w"],
      shown: "W",
      does: "It is wrong",
      button: "wrong",
      run: () => scene.mark({ label: "normal" }),
    },
    { keys: ["a"], shown: "A", does: "Add a mark at the cursor", button: "add", run: add },
    {
      keys: ["Delete", "Backspace"],
      shown: "Delete",
      does: "Remove the mark",
      button: "unmark",
      run: () => scene.mark(null),
    },
    {
      keys: ["Control z"],
      shown: "Ctrl Z",
      does: "Undo",
      button: "undo",
      run: () => scene.choose(items.undo() ?? null, true),
    },
    { keys: ["ArrowDown"], shown: "↑ ↓", does: "Another microphone", run: () => microphone(1) },
    { keys: ["ArrowUp"], run: () => microphone(-1) },
    { keys: ["Shift ArrowRight"], shown: "Shift ← →", does: "Move along", run: () => pan(0.8) },
    { keys: ["Shift ArrowLeft"], run: () => pan(-0.8) },
    { keys: ["+", "="], shown: "+ −", does: "Zoom", button: "zoom-in", run: () => zoom(0.5) },
    { keys: ["-"], button: "zoom-out", run: () => zoom(2) },
    {
      keys: ["0"],
      shown: "0",
      does: "The whole recording",
      button: "whole",
      run: () => view.show(0, Infinity, true),
    },
    {
      keys: ["s"],
      shown: "S",
      does: "Hilbert spectrum or spectrogram",
      run: () => picture(!scene.wantsHilbert),
    },
    { keys: [], button: "hilbert", run: () => picture(true) },
    { keys: [], button: "spectrogram", run: () => picture(false) },
    { keys: ["]"], shown: "[ ]", does: "Previous or next recording", run: () => leave("next-recording") },
    { keys: ["["], run: () => leave("previous-recording") },
    { keys: ["Escape"], run: () => scene.choose(null) },
    {
      keys: ["?"],
      button: "show-keys",
      run: () => /** @type {HTMLDialogElement} */ (byId("keys")).showModal(),
    },
  ];
}

/** @param {KeyboardEvent} event */
function nameOf(event) {
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  // Some layouts need AltGr, which counts as both, for the brackets.
  if ((event.ctrlKey && !event.altKey) || event.metaKey) return `Control ${key}`;
  if (event.altKey && key.length > 1) return `Alt ${key}`;
  return event.shiftKey && key.length > 1 ? `Shift ${key}` : key;
}

/** @param {Scene} scene */
function wireFields(scene) {
  fill(byId("label"), ...Object.entries(LABELS).map(([value, words]) => html("option", { value }, words)));
  byId("label").addEventListener("change", () => {
    scene.mark({ label: field("label").value });
    byId("label").blur();
  });
  for (const id of ["start", "end"]) {
    byId(id).addEventListener("change", () => {
      const [{ chosen }, typed_s] = [scene, field(id).valueAsNumber];
      delete field(id).dataset.shown;
      if (!chosen || Number.isNaN(typed_s)) return scene.changed();
      const { start_s, end_s } = chosen;
      const [from_s, to_s] = id === "start" ? [typed_s, end_s] : [start_s, typed_s];
      if (from_s < to_s && to_s - from_s < scene.recording.max_mark_s)
        return scene.mark(scene.fitted(from_s, to_s));
      // The other edge has yet to be typed, and comes along until then.
      scene.mark(scene.fitted(typed_s, typed_s + (id === "start" ? end_s - start_s : start_s - end_s)));
    });
  }
  byId("subject").addEventListener("change", () => {
    const subject = field("subject").value.trim();
    const fits = /^[\p{L}\p{N}]/u.test(subject);
    showFaults("subject", ...(fits ? [] : ["Not saved: a patient's code begins with a letter or a digit."]));
    for (const { channel } of fits ? scene.microphones : [])
      scene.saver.save(`${channel}/subject`, { subject });
  });
}

/** @param {Scene} scene */
export function wireControls(scene) {
  const all = commands(scene);
  for (const { button, run } of all) if (button) byId(button).addEventListener("click", run);
  const help = [...all.flatMap(({ shown, does }) => (shown ? [[shown, does]] : [])), ...MOUSE];
  fill(
    byId("keys").children[1],
    ...help.flatMap(([shown, does]) => [html("dt", {}, html("kbd", {}, shown)), html("dd", {}, does)]),
  );
  wireFields(scene);
  // A button that was clicked would otherwise keep Space and Enter for itself.
  addEventListener(
    "click",
    ({ detail, target }) => detail && target instanceof Element && target.closest("button")?.blur(),
  );
  addEventListener("keydown", (event) => {
    const [name, target] = [nameOf(event), /** @type {HTMLElement} */ (event.target)];
    const typing = target.closest("input");
    if (typing && ["Enter", "Escape"].includes(name)) return target.blur();
    const pressing = [" ", "Enter"].includes(name) && target.closest("button, a, select");
    if (typing || pressing || target.closest("dialog")) return;
    // A closed list would take a letter or an arrow for a choice, and that would be saved.
    if (target.closest("select") && /^(.|(Shift )?(Arrow|Page|Home|End).*)$/.test(name))
      event.preventDefault();
    const command = all.find(({ keys }) => keys.includes(name));
    if (!command) return;
    event.preventDefault();
    command.run();
  });
}
