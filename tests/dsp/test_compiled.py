import importlib.util
import shutil
import sys

import numba
import pytest


@pytest.fixture
def load_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    source = tmp_path / "doubling.py"
    source.write_text(
        "from wheezewatch.dsp.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )

    def load(blocked):
        for name in blocked:
            (tmp_path / name).touch()  # a file in a folder's place stops root too
        spec = importlib.util.spec_from_file_location("doubling", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.double

    return load


@pytest.mark.parametrize(
    ("blocked", "cached_in"),
    [([], ["__pycache__"]), (["__pycache__"], ["home"]), (["__pycache__", "home"], [])],
)
def test_a_kernel_is_cached_wherever_it_can_be(load_kernel, tmp_path, blocked, cached_in):
    assert load_kernel(blocked)(21) == 42
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbi")] == cached_in


def test_a_damaged_cache_is_compiled_anew(load_kernel, tmp_path):
    load_kernel([])(21)
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert load_kernel([])(21) == 42
    again = load_kernel([])
    assert (again(21), sum(again.stats.cache_hits.values())) == (42, 1)


def test_a_cache_that_can_no_longer_be_written_stops_nothing(load_kernel, tmp_path):
    double = load_kernel([])
    shutil.rmtree(tmp_path / "__pycache__")
    (tmp_path / "__pycache__").touch()
    assert double(21) == 42
