/** The points of a trend, and the figures that follow from their sums. Null is "not known". */

/**
 * @typedef {object} Tally
 * @property {number} usable_s
 * @property {number} cas_s
 * @property {number} inspiratory_cas_s
 * @property {number} expiratory_cas_s
 * @property {number} events
 * @property {number} pitch_sum_hz
 */

/**
 * @typedef {object} Point
 * @property {number} time
 * @property {number} monitored_s
 * @property {Tally} total
 * @property {Record<string, Tally>} channels
 * @property {number} breaths
 * @property {number} breathing_s
 */

const MIN_BREATHING_S = 10;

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

/** @param {Point[]} points */
export function breathingRate(points) {
  const breathing_s = sum(points, (point) => point.breathing_s);
  return breathing_s < MIN_BREATHING_S ? null : (60 * sum(points, ({ breaths }) => breaths)) / breathing_s;
}

/** How strongly to colour a wheeze rate. The root keeps a little wheeze visible. @param {number} rate */
export const strength = (rate) => Math.min(1, Math.sqrt(rate / 0.4));
