/** Calls to the viewer's server, and the shapes of its answers. */

/** @import { Query } from "../shared/api.js" */

import { address } from "../shared/api.js";

/**
 * @typedef {object} Figures
 * @property {number} duration_s
 * @property {number} usable_s
 * @property {number | null} wheeze_rate
 * @property {number | null} breathing_rate_per_min
 * @property {"flow" | "sound" | null} breathing_source
 * @property {number | null} heart_rate_per_min
 * @property {number} events
 * @property {Record<string, number>} sounds
 * @property {Record<string, number>} alerts
 */
/** @typedef {{done: boolean, error: string | null, analysed_s: number, figures: Partial<Figures>, warnings: string[]}} State */
/** @typedef {State & {id: string, name: string, marks: number}} Listed */
/** @typedef {{recordings: Listed[], passed_over: string[], labels: string, made_with: string, max_drop_bytes: number}} Shelf */
/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {number} duration_s
 * @property {{name: string, kind: "sound" | "flow"}[]} channels
 * @property {number} tile_columns
 * @property {number} hilbert_zoom The furthest at which there is a Hilbert spectrum.
 * @property {number} overview_zoom The nearest that waits for the whole file to be read.
 * @property {number} played_rate_hz
 * @property {number} max_mark_s
 */

export const GONE = `the viewer has stopped; start it again with --port ${location.port}`;

/** Unlike the dashboard's calls, it waits for as long as a large file takes.
 * @param {string} path Below the list of recordings. @param {Query} [query] @param {RequestInit} [options] */
export async function call(path, query, options) {
  const response = await fetch(address(`/api/v1/recordings${path}`, query), options).catch(() => {
    throw new Error(GONE);
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ detail: `the viewer answered ${response.status}` }));
  throw new Error(answer.detail);
}

/** @param {string} path @param {Query} [query] */
export const ask = async (path, query) => (await call(path, query)).json();

/** @param {number} ms */
export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

/** @param {unknown} error */
export const reason = (error) => (error instanceof Error ? error.message : String(error));
