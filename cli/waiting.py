"""Shows that long work of unknown length goes on, on a terminal and in a log alike."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TICK_S = 1.0
FIRST_LOG_S, LONGEST_LOG_STEP_S = 4.0, 30.0


@contextmanager
def waiting(news: str, progress: Callable[[], str]) -> Iterator[None]:
    """Nothing is shown of work that ends within a tick, or while `progress` has nothing to say."""
    ended = threading.Event()
    teller = threading.Thread(target=_tell, args=(news, progress, ended), daemon=True)
    teller.start()
    try:
        yield
    finally:
        ended.set()
        teller.join()


def _tell(news: str, progress: Callable[[], str], ended: threading.Event) -> None:
    """A terminal gets one line that is rewritten. A log gets whole lines, ever further apart."""
    terminal, started_s = sys.stderr.isatty(), time.monotonic()
    told, due_s = False, FIRST_LOG_S
    while not ended.wait(TICK_S):
        if not (state := progress()):
            continue
        if not told:
            print(news, file=sys.stderr, flush=True)
            told = True
        elapsed_s = time.monotonic() - started_s
        line = f"  {state} after {elapsed_s:.0f} s"
        if terminal:
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        elif elapsed_s >= due_s:
            print(line, file=sys.stderr, flush=True)
            due_s = elapsed_s + min(due_s, LONGEST_LOG_STEP_S)
    if told and terminal:
        print(file=sys.stderr, flush=True)
