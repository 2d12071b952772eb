/** The points of a trend. Their figures are the monitor's, and null is "not known". */

/** @typedef {{usable_s: number, cas_s: number, inspiratory_cas_s: number, expiratory_cas_s: number, crackles: number}} Tally */

/**
 * @typedef {object} Point
 * @property {number} time
 * @property {Tally} total
 * @property {Record<string, Tally>} channels
 * @property {number} sounds_s
 * @property {number} voice_s
 * @property {number} snore_s
 * @property {Record<string, number | null>} figures
 * @property {string} words Those figures, as a line of text.
 */

/** How strongly to colour a wheeze rate. The root keeps a little wheeze visible. @param {number} rate */
export const strength = (rate) => Math.min(1, Math.sqrt(rate / 0.4));
