"""Other processes, for more cores: most of a monitor's work holds the interpreter's lock."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_pool(count: int) -> ProcessPoolExecutor:
    """Its processes leave Ctrl-C to their parent, and never outlive it."""
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)


@contextmanager
def hasty_pool(count: int) -> Iterator[ProcessPoolExecutor]:
    """After a fault or Ctrl-C, it does not wait for the work in hand."""
    others = set(multiprocessing.active_children())
    with process_pool(count) as pool:
        try:
            yield pool
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
