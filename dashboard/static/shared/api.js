/** Calls to the HTTP API, and the addresses of pages. */

import { html } from "./dom.js";
import { say } from "./words.js";

/** The bed that this page is about; empty on the ward page. */
export const BED = new URLSearchParams(location.search).get("bed") ?? "";

/** Browsers resolve a segment of `.` or `..`, however it is encoded, so those join the segment before them.
 * @param {string} bed */
export const bedPath = (bed) => `beds${/^\.\.?$/.test(bed) ? "%2F" : "/"}${encodeURIComponent(bed)}`;
export const BED_PATH = bedPath(BED);

const PATIENCE_MS = 10_000;
const NOTICE_MS = 6000;

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

/** @param {string} path @param {Query} query Parameters without a value are left out. */
export function address(path, query = {}) {
  const given = Object.entries(query).flatMap(([name, value]) => (value == null ? [] : [[name, `${value}`]]));
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Throws an error whose message a person can read.
 * @param {string} method @param {string} path Below /api/v1/. @param {object} [body] */
export async function request(method, path, body, patience_ms = PATIENCE_MS) {
  const response = await fetch(`/api/v1/${path}`, {
    method,
    headers: body && { "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(patience_ms),
  }).catch(() => {
    throw new Error(say("the monitor cannot be reached"));
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ detail: `the monitor answered ${response.status}` }));
  throw new Error(answer.detail, { cause: response.status });
}

/** @param {string} path @param {Query} [query] */
export const get = async (path, query) => (await request("GET", address(path, query))).json();

/** A line at the foot of the page that goes away by itself. @param {string} text */
export function notify(text, failed = false) {
  document.querySelector(".notice")?.remove();
  const notice = html(
    "p",
    { class: "notice", role: failed ? "alert" : "status", "data-failed": failed },
    text,
  );
  (document.querySelector("dialog[open]") ?? document.body).append(notice);
  setTimeout(() => notice.remove(), NOTICE_MS);
}

/** Makes sure that a failure is seen. @param {string} what As in "Could not …". @param {() => Promise<unknown>} work */
export async function attempt(what, work) {
  try {
    await work();
  } catch (error) {
    notify(
      say("Could not {what}: {cause}", { what, cause: error instanceof Error ? error.message : `${error}` }),
      true,
    );
  }
}
