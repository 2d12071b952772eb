/** What this browser, or this tab, remembers. A browser that forbids storage remembers until the page changes. */

/** @typedef {"browser" | "tab"} Keeper */

/** @type {Map<string, unknown>} */
const unkept = new Map();

/** @param {Keeper} keeper */
const storage = (keeper) => (keeper === "tab" ? sessionStorage : localStorage);

/** @param {string} key @param {Keeper} keeper @returns {unknown} */
export function recall(key, keeper = "browser") {
  try {
    return unkept.get(key) ?? JSON.parse(storage(keeper).getItem(key) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} key @param {unknown} value @param {Keeper} keeper */
export function remember(key, value, keeper = "browser") {
  try {
    storage(keeper).setItem(key, JSON.stringify(value));
  } catch {
    unkept.set(key, value);
  }
}
