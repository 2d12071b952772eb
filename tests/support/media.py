"""Files as phones and cameras write them."""

import av
import numpy as np

PHONES = {
    "m4a": ("ipod", "aac", 44_100),
    "aac": ("adts", "aac", 16_000),
    "webm": ("webm", "libopus", 48_000),
    "3gp": ("3gp", "aac", 16_000),
    "caf": ("caf", "alac", 16_000),
    "mov": ("mov", "pcm_s16be", 8000),
    "mp4": ("mp4", "aac", 16_000),
    "avi": ("avi", "pcm_s16le", 8000),
    "ts": ("mpegts", "aac", 16_000),
    "wma": ("asf", "wmav2", 16_000),
}


def tone(hz, rate_hz, seconds=4):
    return 0.5 * np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz)


def encode(path, form, codec, rate_hz, *, hz=401, sound=None, video=False, tracks=1, **options):
    sound = tone(hz, rate_hz) if sound is None else sound
    with av.open(str(path), "w", form, options=options) as file:
        streams = [file.add_stream(codec, rate_hz, layout="mono", bit_rate=48_000) for _ in range(tracks)]
        if video:
            picture = file.add_stream("mpeg4", 1, width=16, height=16)
            for _ in range(4):
                file.mux(picture.encode(av.VideoFrame(16, 16, "yuv420p")))
            file.mux(picture.encode())
        for stream in streams:
            frame = av.AudioFrame.from_ndarray(sound.astype(np.float32)[None], "flt", "mono")
            frame.sample_rate, frame.pts = rate_hz, 0
            file.mux(stream.encode(frame) + stream.encode())
    return path


def amr_bytes(seconds):
    """PyAV cannot write it, but any bits make a frame of 20 ms."""
    return b"#!AMR\n" + b"".join(b"\x3c" + np.random.default_rng(n).bytes(31) for n in range(50 * seconds))
