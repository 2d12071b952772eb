"""`python -m benchmarks.papers [SECTION...] [--short]`"""

import argparse

from benchmarks.common import cpu_name
from benchmarks.papers import colominas, concentration, intensity, live_methods, mode_mixing

SECTIONS = {
    "colominas": colominas.report,
    "mixing": mode_mixing.report,
    "concentration": concentration.report,
    "intensity": intensity.report,
    "live": live_methods.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the papers' claims again.")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--short", action="store_true", help="a few signals only, to see that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    print(cpu_name())
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](arguments.short)


if __name__ == "__main__":
    main()
