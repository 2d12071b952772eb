/** Reads the binary tiles that docs/integrate/api.md describes. */

const VERSION = 1;

/**
 * @typedef {object} Tile
 * @property {string} channel
 * @property {number} time
 * @property {number} start_s
 * @property {number} end_s
 * @property {string} quality
 * @property {number} step_s
 * @property {number} step_hz
 * @property {number} columns
 * @property {number} rows
 * @property {Uint8Array} levels Column after column, in half decibels; 255 is full scale and 0 is empty.
 */

/** @param {ArrayBuffer} buffer @returns {Tile} */
export function decodeTile(buffer) {
  const bytes = new Uint8Array(buffer);
  if (bytes[0] !== VERSION) throw new Error(`the tile has format ${bytes[0]}; this page reads ${VERSION}`);
  const maskStart = 3 + new DataView(buffer).getUint16(1, true);
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(3, maskStart)));
  const levels = new Uint8Array(header.columns * header.rows);
  let next = maskStart + Math.ceil(levels.length / 8);
  for (let cell = 0; cell < levels.length; cell++) {
    if (bytes[maskStart + (cell >> 3)] & (1 << (cell & 7))) levels[cell] = bytes[next++];
  }
  return { ...header, end_s: header.start_s + header.columns * header.step_s, levels };
}
