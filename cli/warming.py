"""Gets the kernels ready before they are needed."""

from collections.abc import Iterable

from numba.core import event

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.waiting import waiting
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings


class _CompiledParts(event.Listener):  # type: ignore[misc]
    """Has nothing to say when the kernels come from the cache."""

    def __init__(self) -> None:
        self._count = 0

    def on_start(self, started: event.Event) -> None:
        self._count += started.data["dispatcher"].py_func.__module__.startswith("wheezewatch.")

    def on_end(self, ended: event.Event) -> None:
        """Parts nest, so their starts come more evenly than their ends."""

    def progress(self) -> str:
        return f"reached step {self._count}" if self._count else ""


def get_ready(all_settings: Iterable[CasSettings]) -> None:
    parts = _CompiledParts()
    with (
        event.install_listener("numba:compile", parts),
        waiting("Compiling for this CPU. Only the first start does this.", parts.progress),
    ):
        for settings in set(all_settings):
            try:
                warm_up(settings)
            except ValueError as error:
                raise CommandError(str(error)) from None
