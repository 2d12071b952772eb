"""A real service with its dashboard, on a thread, so that blocking clients such as a browser can use it."""

import asyncio
import itertools
import time
from contextlib import contextmanager
from urllib.parse import quote

import httpx
from anyio.from_thread import start_blocking_portal

from support.waiting import wait_for
from wheezewatch.dashboard import server
from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.app import create_app
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.findings import BedStatus, ChannelVitals, Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.store import Store

_numbers = itertools.count(1)


class Served:
    def __init__(self, portal, service, access, tls):
        self.portal, self.service, self.port, self._tls = portal, service, 0, tls
        self.app = self.call(create_app, service, access)
        self.start_serving()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.live_url = f"{self.url.replace('http', 'ws')}/api/v1/live"
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def call(self, function, *arguments):
        """Run a function, or a coroutine function, on the service's loop."""
        return self.portal.call(function, *arguments)

    def start_serving(self):
        sock = server.listen("127.0.0.1", self.port)
        self.port = sock.getsockname()[1]
        self._serving = self.spawn(server.serve(self.app, sock, *self._tls))

    def stop_serving(self):
        self.cancel(self._serving)

    def spawn(self, coroutine):
        (task,) = self.call(lambda: [asyncio.create_task(coroutine)])
        return task

    def cancel(self, task):
        self.call(task.cancel)
        wait_for(task.done, "the task to end")

    def record(self, *findings, relayed=False):
        self.call(lambda: self.service.record(findings, relayed=relayed))
        self.call(self.service.recorder.flush)

    def new_bed(self, name=None, stored=None):
        """A bed of this monitor that sends nothing. `stored(name)` gives records of its earlier patient."""
        name = name or f"bed {next(_numbers)}"
        if stored:
            self.service.store.save(stored(name))
        self.call(self.service.roster.admit, name)
        self.call(self.service.recorder.flush)
        return name

    def hear_remotely(self, *beds, quality="good", wheeze_rate=0.0):
        """Beds as a central station learns of them."""
        channel = ChannelVitals(channel="chest", quality=quality, level_db=-40, wheeze_rate=wheeze_rate)
        figures = {"wheeze_rate": wheeze_rate, "breathing_rate_per_min": 18, "usable_share": 1}
        statuses = [BedStatus(bed=bed, time=time.time(), online=True) for bed in beds]
        vitals = [Vitals(bed=bed, time=time.time(), start_s=0, channels=[channel], **figures) for bed in beds]
        self.record(*statuses, relayed=True)
        self.record(*vitals, relayed=True)


def bed_path(bed):
    return f"/api/v1/beds/{quote(bed, safe='')}"


@contextmanager
def served(folder, access=None, tls=(), *, clips=True):
    settings = ServiceSettings(MonitorSettings(clips=clips), max_beds=1000, min_free_mb=0)
    with Store(folder) as store, start_blocking_portal() as portal:
        service = portal.call(Service, store, settings, LocalAnalysis())
        with portal.wrap_async_context_manager(service):
            monitor = Served(portal, service, access or Access(), tls)
            try:
                yield monitor
            finally:
                monitor.http.close()
                monitor.stop_serving()
