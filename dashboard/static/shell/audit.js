/** The audit trail of the page's bed, or without one of the monitor itself, a page at a time. */

import { attempt, BED, get } from "../shared/api.js";
import { byId, fill, html } from "../shared/dom.js";
import { clockTime, day, label } from "../shared/words.js";

/** @typedef {{time: number, action: string, actor: string | null, alert: string | null, detail: string}} AuditEntry */

const PAGE_ITEMS = 25;

/** @type {string | null} */
let nextPage = null;

/** @param {AuditEntry} entry */
function auditRow({ time, action, actor, alert, detail }) {
  return html(
    "tr",
    {},
    html("td", {}, `${day(time)}, ${clockTime(time)}`),
    html("td", {}, alert ? `Alert ${action}` : label(action)),
    html("td", { class: "wide" }, detail),
    html("td", {}, actor ?? html("em", {}, "the monitor")),
  );
}

/** @param {string | null} cursor */
export function showAudit(cursor = null) {
  return attempt("load the audit trail", async () => {
    const { items, next } = await get("audit", { bed: BED, cursor, limit: PAGE_ITEMS });
    if (!cursor) fill(byId("audit"));
    byId("audit").append(...items.map(auditRow));
    nextPage = next;
    byId("more-audit").hidden = !next;
  });
}

byId("more-audit").addEventListener("click", () => showAudit(nextPage));

/** Unless someone is reading further back. */
export const refreshAudit = () => byId("audit").childElementCount > PAGE_ITEMS || showAudit();
