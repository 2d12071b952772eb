"""What any input may carry."""

from collections.abc import Sequence

from wheezewatch.devices.frame import Frame, StreamKind

MAX_CHANNELS = 8
MAX_NAME_LENGTH = 64
# The hardest human cough peaks near 20 L/s. Sound has its full scale at 1, but floats may overshoot.
MAX_FLOW_L_S = 30
MAX_SOUND = 16
RATES_HZ: dict[StreamKind, tuple[int, int]] = {"sound": (2_000, 192_000), "flow": (5, 192_000)}


def check_name(name: object, what: str) -> str:
    if not (
        isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable() and name.strip()
    ):
        raise ValueError(f"{what} is {name!r:.80}; it must be 1 to {MAX_NAME_LENGTH} printable characters")
    return name


def check_channels(names: Sequence[object]) -> tuple[str, ...]:
    if not 0 < len(names) <= MAX_CHANNELS:
        raise ValueError(f"channels has {len(names)} names; it must have 1 to {MAX_CHANNELS}")
    checked = tuple(check_name(name, "a channel's name") for name in names)
    if len(set(checked)) < len(checked):
        raise ValueError(f"channels is {list(checked)}; no name may come twice")
    return checked


def check_rate(rate_hz: object, kind: StreamKind) -> float:
    lowest, highest = RATES_HZ[kind]
    if not (isinstance(rate_hz, int | float) and lowest <= rate_hz <= highest):
        raise ValueError(f"rate_hz is {rate_hz!r:.40}; for {kind} it must be from {lowest} to {highest}")
    return float(rate_hz)


def shape_fault(frame: Frame) -> str | None:
    """What is wrong with the shape of a frame's samples, if anything."""
    shape, width = getattr(frame.samples, "shape", None), len(frame.channels)
    if shape is None or len(shape) != 2 or shape[1] != width or not width:
        found = "are no array" if shape is None else f"have the shape {shape}"
        return (
            f"the samples of stream {frame.stream!r} {found}; they must be samples x channels, (n, {width})"
        )
    if frame.kind == "flow" and width > 1:
        return f"stream {frame.stream!r} has {width} channels; flow has one"
    return None
