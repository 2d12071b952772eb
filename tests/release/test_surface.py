import importlib
import subprocess
import sys

import pytest

from support.release import surface


@pytest.mark.parametrize("part", surface.PARTS)
def test_the_surface_is_as_recorded(part):
    recorded, present = set(surface.recorded(part)), set(part())
    assert not sorted(recorded - present), "programs rely on these: keep them working"
    assert not sorted(present - recorded), "these are new: docs/contributing.md says how to record them"


def test_importing_the_packages_loads_nothing_heavy():
    packages = ", ".join(f"wheezewatch.{name}" for name in ("dsp", "devices", "stream", "dashboard", "cli"))
    code = f"import sys, {packages}; print(sorted({{'numpy', 'numba', 'pydantic'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_a_package_offers_its_public_names_and_no_others():
    stream = importlib.import_module("wheezewatch.stream")
    assert set(stream.__all__) <= set(dir(stream))
    assert not hasattr(stream, "stable_id")
