"""Sends frames to a monitor."""

from pathlib import Path
from typing import Self

import zmq

from wheezewatch.devices.frame import Frame, SourceError
from wheezewatch.devices.zeromq.keys import read_public_key, use_own_key
from wheezewatch.devices.zeromq.links import check_endpoint, prepare
from wheezewatch.devices.zeromq.wire import encode_frame


class FrameSender:
    """A PUSH socket that gives up after `patience_s` without a monitor, instead of queueing for ever."""

    def __init__(
        self,
        endpoint: str,
        *,
        secret_key_file: Path | None = None,
        monitor_key_file: Path | None = None,
        patience_s: float = 10.0,
    ) -> None:
        self._endpoint = endpoint
        self._patience_ms = round(1000 * patience_s)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUSH)
        self._socket.immediate = True
        try:
            check_endpoint(endpoint)
            if bool(secret_key_file) != bool(monitor_key_file):
                raise ValueError("an encrypted link needs both the sender's secret key and the monitor's key")
            if secret_key_file and monitor_key_file:
                use_own_key(self._socket, secret_key_file)
                self._socket.curve_serverkey = read_public_key(monitor_key_file)
            self._socket.connect(prepare(self._socket, endpoint))
        except (ValueError, SourceError, zmq.ZMQError) as error:
            self._context.destroy(linger=0)
            raise SourceError(str(error)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._context.destroy(linger=0 if failure else self._patience_ms)

    def wait_for_monitor(self) -> None:
        if not self._socket.poll(self._patience_ms, zmq.POLLOUT):
            raise SourceError(
                f"no monitor has answered at {self._endpoint} for {self._patience_ms / 1000:g} s; "
                "check that it runs, that it listens there, and that the keys match"
            )

    def send(self, frame: Frame) -> None:
        self.wait_for_monitor()
        self._socket.send_multipart(encode_frame(frame))
