/** The points of a trend, and the figures that follow from their sums. Null is "not known". */

/**
 * @typedef {object} Tally
 * @property {number} usable_s
 * @property {number} cas_s
 * @property {number} inspiratory_cas_s
 * @property {number} expiratory_cas_s
 * @property {number} events
 * @property {number} pitch_sum_hz
 * @property {number} crackles
 */

/**
 * @typedef {object} Point
 * @property {number} time
 * @property {number} monitored_s
 * @property {Tally} total
 * @property {Record<string, Tally>} channels
 * @property {number} breaths
 * @property {number} breathing_s
 * @property {number} heard_breaths
 * @property {number} heard_breathing_s
 * @property {number} heartbeats
 * @property {number} heart_s
 * @property {number} sounds_s
 * @property {number} coughs
 * @property {number} voice_s
 * @property {number} snore_s
 */

const MIN_RATE_S = 10;

/** @param {Point[]} points @param {(point: Point) => number | undefined} pick */
export const sum = (points, pick) => points.reduce((total, point) => total + (pick(point) ?? 0), 0);

/** @param {number} part @param {number} whole */
const ratio = (part, whole) => (whole > 0 ? part / whole : null);

/** @param {Point[]} points */
export const sitesOf = (points) => [...new Set(points.flatMap(({ channels }) => Object.keys(channels)))];

/** @param {Point[]} points @param {string} [site] Any site, if none is given. */
export function wheezeRate(points, site) {
  const tally = (/** @type {Point} */ point) => (site ? point.channels[site] : point.total);
  return ratio(
    sum(points, (point) => tally(point)?.cas_s),
    sum(points, (point) => tally(point)?.usable_s),
  );
}

/** @param {Point[]} points */
export const usableShare = (points) =>
  ratio(
    sum(points, ({ total }) => total.usable_s),
    sum(points, ({ monitored_s }) => monitored_s),
  );

/** @param {Point[]} points */
export const pitch_hz = (points) =>
  ratio(
    sum(points, ({ total }) => total.pitch_sum_hz),
    sum(points, ({ total }) => total.events),
  );

/** @param {number} beats @param {number} span_s */
const perMinute = (beats, span_s) => (span_s < MIN_RATE_S ? null : (60 * beats) / span_s);

/** @param {Point} point */
const hasFlow = ({ breathing_s }) => breathing_s >= MIN_RATE_S;

/** From airflow in each step that has it, and otherwise from sound. @param {Point[]} points */
export const breathingRate = (points) =>
  perMinute(
    sum(points, (point) => (hasFlow(point) ? point.breaths : point.heard_breaths)),
    sum(points, (point) => (hasFlow(point) ? point.breathing_s : point.heard_breathing_s)),
  );

/** "from airflow", "from sound" or both; empty if there is no rate. @param {Point[]} points */
export function breathingSource(points) {
  const rated = points.filter((point) => breathingRate([point]) !== null);
  const sources = new Set(rated.map((point) => (hasFlow(point) ? "airflow" : "sound")));
  return sources.size ? `from ${[...sources].sort().join(" and ")}` : "";
}

/** @param {Point[]} points */
export const heartRate = (points) =>
  perMinute(
    sum(points, ({ heartbeats }) => heartbeats),
    sum(points, ({ heart_s }) => heart_s),
  );

/** The first release did not listen for coughs, so its minutes know of none. @param {Point[]} points */
export const coughs = (points) =>
  points.some(({ sounds_s }) => sounds_s > 0) ? sum(points, (point) => point.coughs) : null;

/** How strongly to colour a wheeze rate. The root keeps a little wheeze visible. @param {number} rate */
export const strength = (rate) => Math.min(1, Math.sqrt(rate / 0.4));
