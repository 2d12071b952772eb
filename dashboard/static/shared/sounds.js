/** Sounds other than wheeze. Crackles are left out, unless someone has asked for them. */

/** @import { Query } from "./api.js" */
/** @import { Sound } from "./messages.js" */

import { BED_PATH, get } from "./api.js";

const MAX_PAGE_ITEMS = 1000;

/** As the monitor last said. */
export const preferences = { crackles: false };

/** @param {{kind: string}} sound */
export const isShown = ({ kind }) => kind !== "crackles" || preferences.crackles;

/** At least `wanted` of them, if there are so many. @param {Query} query @param {number} wanted */
export async function loadSounds(query, wanted) {
  /** @type {Sound[]} */
  const items = [];
  let next = query.cursor;
  for (let limit = wanted; ; limit = Math.min(2 * limit, MAX_PAGE_ITEMS)) {
    const page = await get(`${BED_PATH}/sounds`, { ...query, cursor: next, limit });
    items.push(...page.items.filter(isShown));
    next = page.next;
    if (!next || items.length >= wanted) return { items, next };
  }
}
