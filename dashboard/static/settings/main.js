/** The settings page of one bed, with its audit trail. */

import { attempt, BED, get } from "../shared/api.js";
import { byId, fill, html } from "../shared/dom.js";
import { clockTime, day, label } from "../shared/words.js";
import { openPage } from "../shell/shell.js";
import { showPeriods } from "./patient.js";
import { editThresholds } from "./thresholds.js";

/** @typedef {{time: number, action: string, actor: string | null, alert: string | null, detail: string}} AuditEntry */

const PAGE_ITEMS = 25;

const feed = openPage();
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
    html("td", {}, actor ?? "the monitor"),
  );
}

/** @param {string | null} cursor */
function showAudit(cursor = null) {
  return attempt("load the audit trail", async () => {
    const { items, next } = await get("audit", { bed: BED, cursor, limit: PAGE_ITEMS });
    if (!cursor) fill(byId("audit"));
    byId("audit").append(...items.map(auditRow));
    nextPage = next;
    byId("more-audit").hidden = !next;
  });
}

byId("more-audit").addEventListener("click", () => showAudit(nextPage));
feed.onMessage.push((message) => {
  const reading = byId("audit").childElementCount > PAGE_ITEMS;
  const news = (message.type === "alert" || message.type === "status") && message.bed === BED;
  if (news && feed.link === "live" && !reading) showAudit();
});
feed.onChange.push(() => {
  // A remote bed's thresholds are set at its own bedside.
  byId("thresholds").hidden = Boolean(feed.beds.get(BED)?.status.remote);
  byId("threshold-fields").toggleAttribute("disabled", !feed.operator);
});
attempt("load the settings", () => Promise.all([editThresholds(showAudit), showPeriods(), showAudit()]));
