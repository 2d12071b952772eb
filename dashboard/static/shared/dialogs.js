/** Dialogs, which leave the page when they close. */

/** @import { Child } from "./dom.js" */

import { attempt } from "./api.js";
import { html, icon } from "./dom.js";
import { say } from "./words.js";

/** @param {string} title @param {Child[]} children */
function open(title, ...children) {
  /** @type {HTMLDialogElement} */
  const dialog = html("dialog", { "aria-label": title, close: () => dialog.remove() }, ...children);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Something to read or work in, with a cross that closes it. @param {string} title @param {Child[]} children */
export function showPanel(title, ...children) {
  const click = () => dialog.close();
  const close = html("button", { class: "quiet", "aria-label": say("Close"), click }, icon("cross"));
  const dialog = open(title, html("header", { class: "toolbar" }, html("h2", {}, title), close), ...children);
  return dialog;
}

/** Resolves with the chosen button's value, or with nothing on cancel.
 * @param {string} title @param {string} text @param {HTMLElement[]} choices
 * @returns {Promise<string>} */
export function ask(title, text, ...choices) {
  const cancel = html("button", { value: "", class: "quiet", autofocus: true }, say("Cancel"));
  const form = html("form", { method: "dialog", class: "actions" }, ...choices, cancel);
  const dialog = open(title, html("h2", {}, title), html("p", {}, text), form);
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue)));
}

/** Asks before something that cannot be taken back. @param {string} title @param {string} text @param {string} verb */
export const confirmed = (title, text, verb) =>
  ask(title, text, html("button", { value: "yes", class: "danger" }, verb));

/** A form that stays open, with what was typed, until `work` succeeds.
 * @param {string} title @param {string} verb @param {Child[]} fields
 * @param {(given: FormData) => Promise<unknown>} work */
export function showForm(title, verb, fields, work) {
  const button = html("button", { class: "primary" }, verb);
  const submit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    button.disabled = true;
    await attempt(verb.toLowerCase(), async () => {
      await work(new FormData(form));
      dialog.close();
    });
    button.disabled = false;
  };
  const form = html("form", { class: "fields", submit }, ...fields, button);
  const dialog = showPanel(title, form);
  form.querySelector("input")?.focus();
  return dialog;
}
