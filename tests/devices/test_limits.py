import numpy as np
import pytest

from wheezewatch.devices import Frame
from wheezewatch.devices.limits import shape_fault


def frame(samples, channels=("chest",), kind="sound"):
    return Frame("bed", "chest", kind, 4000, channels, 0, samples)


@pytest.mark.parametrize("shape", [(1, 400), (400,), (400, 2), (400, 1, 1), ()])
def test_a_wrong_shape_is_named_beside_the_right_one(shape):
    assert f"the shape {shape}; they must be samples x channels, (n, 1)" in shape_fault(
        frame(np.zeros(shape))
    )


def test_only_samples_by_channels_will_do():
    assert shape_fault(frame(np.zeros((400, 1)))) is shape_fault(frame(np.zeros((0, 1)))) is None
    assert "are no array" in shape_fault(frame([[0.0]]))
    assert "flow has one" in shape_fault(frame(np.zeros((4, 2)), ("a", "b"), "flow"))
