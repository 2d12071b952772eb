"""Lets a package offer its public names without importing them, so that `--help` never waits for numba."""

import importlib
import sys
from collections.abc import Callable


def lazy_names(package: str, *modules: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. A name of its `__all__` is sought in `modules`, in order."""
    members = vars(sys.modules[package])

    def find(name: str) -> object:
        for module in modules if name in members["__all__"] else ():
            if name in (found := vars(importlib.import_module(f"{package}.{module}"))):
                return members.setdefault(name, found[name])
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*members, *members["__all__"]})
