"""Shares the work of `analyze` among the cores."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from wheezewatch.cli.batch import Job, Result, Take
from wheezewatch.stream.processes import hasty_pool

# Less than both is done before other processes would have started.
MUCH_BYTES = 4_000_000
MANY_TAKES = 30
MOST_SHARE = 0.8


def analyze_all(
    job: Job, takes: Sequence[Take], cores: int, progress: Callable[[float], None]
) -> Iterator[Result]:
    """Results in the order of `takes`. `progress` is told how many are done.

    Much work is shared among processes by take, unless one take is most of it: that is cut into pieces.
    """
    sizes = [sum(path.stat().st_size for path in take if path.is_file()) for take in takes]
    little = sum(sizes) < MUCH_BYTES and len(takes) < MANY_TAKES
    if cores == 1 or little or max(sizes) > MOST_SHARE * sum(sizes):
        for done, take in enumerate(takes):
            yield job.analyze(take, partial(_add, progress, done), cores)
            progress(done + 1)
        return
    with hasty_pool(cores) as pool:
        for done, result in enumerate(pool.map(job.analyze, takes), 1):
            yield result
            progress(done)


def _add(progress: Callable[[float], None], done: int, share: float) -> None:
    progress(done + share)
