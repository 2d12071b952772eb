"""Scripts and waits that the tests of the pages share."""

import numpy as np

from wheezewatch.devices.frame import Frame

# Notes each burst's number of pulses, and whether one may be sounding, as the page uses Web Audio.
LISTEN = """
window.bursts = [];
let pulses = 0;
const {start, stop} = OscillatorNode.prototype, {setValueAtTime} = AudioParam.prototype;
AudioParam.prototype.setValueAtTime = function (value, at) {
  pulses += value > 100;
  if (value > 100) window.pitch = value;
  return setValueAtTime.call(this, value, at);
};
OscillatorNode.prototype.start = function () {
  bursts.push(pulses);
  pulses = 0;
  window.sounding = true;
  window.shape = this.type;
  start.call(this);
};
OscillatorNode.prototype.stop = function () { window.sounding = false; stop.call(this); };
"""


def wait_until(page, condition):
    page.wait_for_function(f"() => {condition}")


def fit_microphone(monitor, bed):
    """The bed has one microphone, which is not missed for twelve seconds. Nothing is analysed."""
    frame = Frame(bed, "sound", "sound", 4000, ("chest",), 0, np.zeros((44_000, 1), np.float32))
    monitor.call(monitor.service.watchdog.hear, frame)
    monitor.call(monitor.service.recorder.flush)
