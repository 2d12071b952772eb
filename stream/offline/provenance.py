"""What a result was made with, so that it can be made again."""

import hashlib
from importlib.metadata import version
from typing import Any

from pydantic import TypeAdapter

from wheezewatch.dsp.listening.cas.published import svm
from wheezewatch.dsp.listening.networks import model
from wheezewatch.stream.monitor.settings import MonitorSettings

_SHIPPED = {"default": model.SHIPPED, "published": svm.SHIPPED}
_NO_BEARING = {"clips": True, "run": True, "cas": {"model"}}


def provenance(settings: MonitorSettings) -> dict[str, Any]:
    """`model` is the start of the SHA-256 digest of the detector's file."""
    file = settings.cas.model or _SHIPPED[settings.cas.detector]
    return {
        "version": version("wheezewatch"),
        "model": hashlib.sha256(file.read_bytes()).hexdigest()[:12],
        "settings": TypeAdapter(MonitorSettings).dump_python(settings, mode="json", exclude=_NO_BEARING),  # type: ignore[arg-type]
    }


def provenance_line(made_with: dict[str, Any]) -> str:
    cas = made_with["settings"]["cas"]
    return (
        f"wheezewatch {made_with['version']}, {cas['detector']} detector, model {made_with['model']}, "
        f"{cas['sensitivity']} sensitivity"
    )
