/** An iPhone's silent switch mutes Web Audio, unless the page says that it plays media. */
export function audioContext(/** @type {AudioContextOptions} */ options = {}) {
  if ("audioSession" in navigator) Object.assign(Object(navigator.audioSession), { type: "playback" });
  return new AudioContext(options);
}
