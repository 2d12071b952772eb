"""An HTTP server on loopback that stands in for a webhook's receiver, ntfy or a heartbeat's service."""

import json
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HANG = object()


@dataclass
class Call:
    path: str
    headers: dict
    body: bytes
    time: float
    status: object = None

    @property
    def json(self):
        return json.loads(self.body)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        call = Call(self.path, dict(self.headers), body, time.time())
        call.status = self.server.status(call) if callable(self.server.status) else self.server.status
        self.server.calls.append(call)
        if call.status is HANG:
            self.server.released.wait()
        with suppress(OSError):
            self.send_response(200 if call.status is HANG else call.status)
            for name, value in self.server.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(self.server.body)

    do_GET = do_POST  # noqa: N815

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """`status` is the answer, or `HANG` until `released`, or a function of the call that gives one."""

    request_queue_size = 64

    def __init__(self, port, tls):
        super().__init__(("127.0.0.1", port), Handler)
        if tls is not None:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.status, self.headers, self.calls, self.released = 200, {}, [], threading.Event()
        self.body = b""
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/hook?token=hidden"
        self.ntfy_url = ntfy_url(self.server_port)

    @property
    def taken(self):
        return [call.json for call in self.calls if call.status == 200]

    def told(self, words):
        """The notifications that were taken, and have these words in their title."""
        return [call for call in self.calls if call.status == 200 and words in call.json["title"]]


def ntfy_url(port):
    return f"ntfy://me:hidden-password@127.0.0.1:{port}/hidden-topic?mode=private"


@contextmanager
def receiving(tls=None, port=0):
    with Receiver(port, tls) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
