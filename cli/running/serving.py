"""Wires inputs, the service and the dashboard together, and runs them until told to stop."""

import asyncio
import gc
import logging
import signal
import socket
import ssl
from contextlib import suppress
from dataclasses import replace

from wheezewatch.cli.config.sections import Config, HttpSection
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.outlets import outlets_of
from wheezewatch.cli.running.storing import STOPGAP_MB, own_store
from wheezewatch.cli.running.ward import ward_analysis
from wheezewatch.cli.running.watchdog import tell_systemd
from wheezewatch.cli.warming import get_ready
from wheezewatch.dashboard import server
from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.app import create_app
from wheezewatch.devices.frame import Source, SourceError
from wheezewatch.devices.lsl import LslSource
from wheezewatch.devices.microphone.memory import CardMemory
from wheezewatch.devices.microphone.source import MicrophoneSource
from wheezewatch.devices.replay import ReplaySource
from wheezewatch.devices.serial_flow.source import SerialFlowSource
from wheezewatch.devices.simulator.source import SimulatorSource
from wheezewatch.devices.zeromq.source import ZeroMqSource
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.ward.settings import WardError

log = logging.getLogger(__name__)


def sources_of(config: Config) -> list[Source]:
    sources: list[Source] = [*map(ZeroMqSource, config.zeromq)]
    memory = CardMemory(config.store.data_dir)
    for bed in config.beds.values():
        sources += [MicrophoneSource(each, memory) for each in bed.microphone]
        sources += map(SerialFlowSource, bed.serial_flow)
        sources += map(LslSource, bed.lsl)
        sources += map(ReplaySource, bed.replay)
        sources += map(SimulatorSource, bed.simulator)
    return sources


def listen(http: HttpSection) -> socket.socket:
    try:
        if http.certificate_file is not None:
            ssl.create_default_context(ssl.Purpose.CLIENT_AUTH).load_cert_chain(
                http.certificate_file, http.key_file
            )
        return server.listen(http.host, http.port)
    except ssl.SSLError:
        raise CommandError(
            "http.certificate_file and http.key_file are not a PEM certificate and its key"
        ) from None
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        raise CommandError(
            f"cannot serve at {http.host}:{http.port}: {cause}; try another --port or --host"
        ) from None


def begin() -> None:
    """Start the log of a command that runs until it is stopped, and take SIGTERM as Ctrl-C."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("wheezewatch").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def serve(config: Config) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    if not (sources := sources_of(config)) and not config.central:
        raise CommandError(
            "there is nothing to listen to: run `wheezewatch setup`, or give --mic, --zmq, --replay or a "
            "configuration with inputs"
            + ("" if config.mqtt is None else ", or --central to show the beds of gateways")
        )
    begin()
    _check_replays(config)
    analysis = LocalAnalysis(config.cores) if config.nats is None else ward_analysis(config)
    settings = config.service_settings()
    with suppress(KeyboardInterrupt), own_store(config.store.data_dir) as store, listen(config.http) as sock:
        if config.nats is None and sources:
            get_ready(each.cas for each in (settings.monitor, *settings.beds.values()))
        if store.path.parent != config.store.data_dir:
            settings = replace(settings, max_store_mb=STOPGAP_MB, min_free_mb=0)
        gc.freeze()  # the libraries' objects would make each full collection a pause of 0.1 s
        # pyzmq and aiomqtt need the selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            try:
                runner.run(_run(config, Service(store, settings, analysis), sources, sock))
            except* (SourceError, WardError) as errors:
                raise CommandError(str(errors.exceptions[0])) from None
    log.info("stopped")


def _check_replays(config: Config) -> None:
    """A file that cannot be played should not wait until the pages have been announced."""
    for replay in (each for bed in config.beds.values() for each in bed.replay):
        try:
            replay.open()
        except SourceError as error:
            raise CommandError(str(error)) from None
        replay.warn_of_others()


async def _run(config: Config, service: Service, sources: list[Source], sock: socket.socket) -> None:
    http, loop, stop = config.http, asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    port, tokens = sock.getsockname()[1], (http.token("viewer"), http.token("operator"))
    access = Access(*tokens, http.hosts, http.max_viewers, listen_live=http.listen_live)
    outlets = outlets_of(config, service, http.far_address(port))
    app = create_app(service, access, outlets)
    async with service, asyncio.TaskGroup() as group:
        if service.store.path.parent != config.store.data_dir:
            text = "The disk was full at start, so findings are not being kept: make room, then restart"
            service.set_condition("disk", text, subject="start")
        jobs = [
            # Where workers analyse, restarting the front end would not cure their silence.
            tell_systemd(lambda: service.analysing if config.nats is None else service.ready),
            outlets.run(),
            *(source.run(service) for source in sources),
            server.serve(app, sock, http.certificate_file, http.key_file),
        ]
        tasks = [group.create_task(job) for job in jobs]
        print(f"Open {http.address(port)}/ in a browser. Ctrl-C stops.", flush=True)
        await stop.wait()
        for task in tasks:
            task.cancel()
