"""Never deaf without saying so, and no alert lost: the real service through months of random faults.

    python -m benchmarks.simulation [--days 30] [--seeds 20] [--first-seed 0] [--spells 2]

It needs the extra `test`. tests/support/simulation/world.py says what is real and what stands in.
"""

import argparse
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from benchmarks.common import cpu_name
from training.common import print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # the simulation, which the tests run briefly

from support.simulation.witness import LIMITS_S
from support.simulation.world import simulate

_MEMORY = Path("/dev/shm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--spells", type=float, default=2, help="of one to four faults, a day")
    options = parser.parse_args()
    counts, longest_s, broken = Counter(), Counter(), []
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        with tempfile.TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None) as folder:
            try:
                witness = simulate(Path(folder), seed, options.days, options.spells)
            except Exception:
                traceback.print_exc(limit=-1)
                broken.append(seed)
                continue
        counts.update(witness.counts)
        longest_s |= witness.longest_s
        print(f"seed {seed} holds", file=sys.stderr, flush=True)
    print(
        f"{options.seeds - len(broken)} of {options.seeds} seeds hold for {options.days:g} days, "
        f"in {time.process_time():.0f} s of CPU time on {cpu_name()}\n"
    )
    print_table(["In all", "Count"], [(what, f"{count:,}") for what, count in sorted(counts.items())])
    print()
    rows = [(what, longest_s[what], limit_s) for what, limit_s in LIMITS_S.items()]
    print_table(["Wrong state", "Longest, s", "Allowed, s"], rows)
    if broken:
        sys.exit(f"broken seeds: {broken}")


if __name__ == "__main__":
    main()
