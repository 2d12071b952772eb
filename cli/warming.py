"""Gets the kernels ready before they are needed."""

from collections.abc import Iterable

from numba.core import event
from rich.console import Console

from wheezewatch.cli.errors import CommandError
from wheezewatch.dsp.cas.analyzer import warm_up
from wheezewatch.dsp.cas.settings import CasSettings


class _CompilerNews(event.Listener):  # type: ignore[misc]
    """Says nothing when the kernels come from the cache."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._count = 0

    def on_start(self, started: event.Event) -> None:
        kernel = started.data["dispatcher"].py_func
        if kernel.__module__.startswith("wheezewatch."):
            if not self._count:
                self._console.print("Compiling for this CPU. Only the first start does this.")
            self._count += 1
            self._console.print(f"  {self._count}. {kernel.__name__.strip('_')}", style="dim")

    def on_end(self, ended: event.Event) -> None:
        """Only the start is news."""


def get_ready(all_settings: Iterable[CasSettings]) -> None:
    with event.install_listener("numba:compile", _CompilerNews()):
        for settings in set(all_settings):
            try:
                warm_up(settings)
            except ValueError as error:
                raise CommandError(str(error)) from None
