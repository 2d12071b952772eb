/** The ward page: a card for each bed, always in the same place, and on a wide screen the list of open alerts. */

import { address } from "../shared/api.js";
import { byId, html, setText } from "../shared/dom.js";
import { count } from "../shared/words.js";
import { AlertList } from "../shell/alerts/list.js";
import { byBed } from "../shell/alerts/wording.js";
import { remember } from "../shell/memory.js";
import { openPage } from "../shell/shell.js";
import { Card } from "./card.js";

const CARD_PX = { minWidth: 160, minHeight: 128, easyWidth: 220, maxWidth: 420 };
const CARD_SHAPE = 1.35;
const ABOVE_CARDS_PX = 190;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

const page = openPage();
const { feed, patients } = page;
const list = byId("beds");
const census = html("p", { id: "census", class: "wide" });
const search = html("input", {
  type: "search",
  placeholder: "Find a bed",
  "aria-label": "Find a bed",
  input: showBeds,
});
/** @type {Map<string, Card>} */
const cards = new Map();

function showBeds() {
  const [open, missed] = [byBed(feed.openAlerts), byBed(feed.missedAlerts)];
  placeCards();
  const wanted = search.value.trim().toLowerCase();
  for (const [name, bed] of feed.beds) {
    const card = /** @type {Card} */ (cards.get(name));
    card.update(bed, open.get(name) ?? [], missed.get(name) ?? []);
    card.element.hidden = ![name, patients.reference(name)].some((text) =>
      text.toLowerCase().includes(wanted),
    );
  }
  byId("no-match").hidden = !wanted || [...cards.values()].some(({ element }) => !element.hidden);
  setText(byId("no-match"), `No bed or patient matches “${search.value.trim()}”.`);
  const empty = [...feed.beds.values()].filter(({ status }) => status.empty).length;
  const alerting = [...cards.keys()].filter((name) => open.has(name)).length;
  const parts = [count(cards.size, "bed"), empty && `${empty} empty`, `${alerting || "none"} with an alert`];
  setText(census, feed.link === "live" ? parts.filter(Boolean).join(", ") : "");
}

/** In order of name, whatever happens in the beds. */
function placeCards() {
  const before = cards.size;
  for (const [name, card] of cards) {
    if (!feed.beds.has(name) && cards.delete(name)) card.element.remove();
  }
  const added = [...feed.beds.keys()].filter((name) => !cards.has(name));
  for (const name of added) cards.set(name, new Card(page, name));
  if (added.length)
    list.append(...[...cards.values()].sort((a, b) => byName(a.name, b.name)).map(({ element }) => element));
  if (cards.size !== before) fit();
}

/** As large as lets every card be seen at once. If they cannot all be, the page scrolls. */
function fit() {
  const [width, height] = [list.clientWidth, innerHeight - ABOVE_CARDS_PX];
  const most = Math.max(1, Math.floor(width / CARD_PX.minWidth));
  const fewest = Math.min(most, Math.ceil(width / CARD_PX.maxWidth));
  const rowHeight = (/** @type {number} */ columns) => height / Math.ceil(cards.size / columns);
  const size = (/** @type {number} */ columns) => Math.min(width / columns / CARD_SHAPE, rowHeight(columns));
  const [best] = Array.from({ length: most - fewest + 1 }, (_, more) => fewest + more)
    .filter((columns) => rowHeight(columns) >= CARD_PX.minHeight)
    .sort((a, b) => size(b) - size(a));
  const columns = best ?? Math.min(most, Math.max(2, Math.floor(width / CARD_PX.easyWidth)));
  list.style.setProperty("--columns", String(columns));
  list.style.setProperty("--rows", String(Math.ceil(cards.size / columns)));
}

remember("came from the ward", true, "tab");
byId("tools").append(
  census,
  search,
  html("a", { class: "button", href: "/api/v1/handover", target: "_blank" }, "Handover"),
);
byId("docked").append(new AlertList(page, "docked").element);
feed.onChange.push(showBeds);
// Whoever came before there was any bed wanted the one bed, if that is all there is.
feed.onChange.push(() => {
  if (location.hash === "#first-bed" && feed.beds.size) {
    const [[name, { status }], other] = feed.beds;
    if (other || status.remote) history.replaceState(null, "", "/ward");
    else location.replace(address("/live", { bed: name }));
  }
});
// A phone's keyboard changes only the height, and must not rearrange the cards.
addEventListener("resize", () => document.activeElement === search || fit());
