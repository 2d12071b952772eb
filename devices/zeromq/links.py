"""What both ends of a link have in common."""

import re

import zmq
import zmq.asyncio

from wheezewatch.devices.loopback import is_loopback

_TCP = re.compile(r"tcp://(?P<host>[^/;\s]+):(?P<port>[0-9]{1,5})")
_HEARTBEAT_MS = 2000
_DEAD_AFTER_MS = 8000


def check_endpoint(endpoint: str) -> None:
    tcp = _TCP.fullmatch(endpoint)
    if not (0 < int(tcp["port"]) < 65536 if tcp else re.fullmatch(r"ipc://.+", endpoint)):
        raise ValueError(f"endpoint is {endpoint!r:.80}; it must be like tcp://127.0.0.1:5555 or ipc://PATH")


def is_local(endpoint: str) -> bool:
    return (tcp := _TCP.fullmatch(endpoint)) is None or is_loopback(tcp["host"].strip("[]"))


def prepare(socket: zmq.Socket[bytes] | zmq.asyncio.Socket, endpoint: str) -> str:
    """Make the socket notice a dead link. Returns the endpoint in a form that can also be bound."""
    if socket.type == zmq.SUB:
        socket.heartbeat_ivl = _HEARTBEAT_MS
        socket.heartbeat_timeout = _DEAD_AFTER_MS
    else:
        # A heartbeat to a sender that has just closed resets the link, and loses the frames still on it.
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = _HEARTBEAT_MS // 1000
        socket.tcp_keepalive_cnt = _DEAD_AFTER_MS // _HEARTBEAT_MS
        socket.tcp_maxrt = _DEAD_AFTER_MS
    socket.linger = 0
    socket.ipv6 = endpoint.startswith("tcp://[")
    return endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:")
