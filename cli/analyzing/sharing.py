"""Shares the work of `analyze` among the cores."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial

from wheezewatch.cli.batch import Job, Result, Take
from wheezewatch.stream.monitor.sound import Done, Spread, Task
from wheezewatch.stream.processes import process_pool

# Less than both is done before other processes would have started.
MUCH_BYTES = 4_000_000
MANY_TAKES = 30


def analyze_all(
    job: Job, takes: Sequence[Take], cores: int, progress: Callable[[float], None]
) -> Iterator[Result]:
    """Results in the order of `takes`. `progress` is told how many are done.

    Much work is shared among processes: by take, or by microphone if there is only one take.
    """
    with _pool_for(takes, cores) as pool:
        if pool is not None and len(takes) > 1:
            results: Iterator[Result] = pool.map(job.analyze, takes)
        else:
            spread: Spread = map if pool is None else partial(_by_microphone, pool)
            results = (
                job.analyze(take, partial(_add, progress, done), spread) for done, take in enumerate(takes)
            )
        for done, result in enumerate(results, 1):
            yield result
            progress(done)


def _add(progress: Callable[[float], None], done: int, share: float) -> None:
    progress(done + share)


def _by_microphone(pool: Executor, advance: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterable[Done]:
    return pool.map(advance, tasks) if len(tasks) > 1 else map(advance, tasks)


@contextmanager
def _pool_for(takes: Sequence[Take], cores: int) -> Iterator[Executor | None]:
    size = sum(path.stat().st_size for take in takes for path in take if path.is_file())
    if cores == 1 or (size < MUCH_BYTES and len(takes) < MANY_TAKES):
        yield None
        return
    with process_pool(cores) as pool:
        try:
            yield pool
        except BaseException:
            for process in multiprocessing.active_children():
                process.kill()
            raise
