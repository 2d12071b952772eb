"""The name of the machine that a figure was measured on."""

import os
import platform


def cpu_name() -> str:
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    vectors = next((name for name in ("avx512f", "avx2", "neon") if features.get(name)), "128-bit vectors")
    return f"{platform.machine()} {binding.get_host_cpu_name()} ({vectors}), {os.cpu_count()} cores"
