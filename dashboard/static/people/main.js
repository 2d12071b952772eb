/** The page on which whoever has the shared operator's token gives people their own, and withdraws them. */

import { attempt, get, request } from "../shared/api.js";
import { confirmed, showForm, showPanel } from "../shared/dialogs.js";
import { byId, fill, html } from "../shared/dom.js";
import { day, label } from "../shared/words.js";
import { showAudit } from "../shell/audit.js";
import { openPage } from "../shell/shell.js";

/** @typedef {{id: string, name: string, role: string, time: number}} Person */

const ROLES = { operator: "Operator: answers alerts and changes settings", viewer: "Viewer: only watches" };

async function showPeople() {
  showAudit();
  try {
    fill(byId("people"), ...(await get("people")).items.map(personRow));
    byId("add").hidden = false;
  } catch (error) {
    byId("add").hidden = true;
    fill(byId("people"), html("li", {}, `Not shown: ${error instanceof Error ? error.message : error}.`));
  }
}

/** @param {Person} person */
function personRow({ id, name, role, time }) {
  const click = async () => {
    const text = "Every screen that uses it is signed out, and sounds to say so.";
    if (!(await confirmed(`Withdraw the token of ${name}?`, text, "Withdraw"))) return;
    await attempt("withdraw the token", () => request("DELETE", `people/${id}`).finally(showPeople));
  };
  const words = html("p", {}, name, html("span", { class: "note" }, `${label(role)}, since ${day(time)}`));
  return html("li", {}, words, html("button", { class: "quiet danger", click }, "Withdraw"));
}

/** @param {Person & {token: string}} person */
function showToken({ name, token }) {
  const field = (/** @type {string} */ words, /** @type {string} */ value) => {
    /** @type {HTMLInputElement} */
    const input = html("input", { readonly: true, value, focus: () => input.select() });
    return html("label", {}, words, input);
  };
  showPanel(
    `The token of ${name}`,
    html("p", {}, "It is shown only now. Whoever has it, or the link, acts under this name."),
    field("Token", token),
    field("Link that signs in", `${location.origin}/sign-in#token=${token}`),
  );
}

byId("add").addEventListener("click", () => {
  const name = html("input", { name: "name", required: true, maxlength: 60, autocomplete: "off" });
  const roles = Object.entries(ROLES).map(([value, words]) => html("option", { value }, words));
  const fields = [
    html("label", {}, "Name", name),
    html("label", {}, "Role", html("select", { name: "role" }, ...roles)),
  ];
  showForm("Add a person", "Add", fields, async (given) => {
    showToken(await (await request("POST", "people", Object.fromEntries(given))).json());
    showPeople();
  });
});
// Each connection may be under another token.
openPage().feed.onMessage.push(({ type }) => type === "hello" && showPeople());
