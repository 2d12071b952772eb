"""What a result was made with, so that it can be made again."""

import hashlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from wheezewatch.dsp.listening.cas.published import svm
from wheezewatch.dsp.listening.networks import model as networks
from wheezewatch.dsp.listening.rhythm import model as rhythm
from wheezewatch.stream.monitor.settings import MonitorSettings

_SHIPPED = {"default": networks.SHIPPED, "published": svm.SHIPPED}


def provenance(settings: MonitorSettings) -> dict[str, Any]:
    """Each model is named by the start of its file's SHA-256 digest; `model` is the detector's."""
    cas = settings.cas
    told = TypeAdapter(MonitorSettings).dump_python(
        settings, mode="json", exclude={"clips", "run", "explain"}
    )
    model = _digest(cas.model or _SHIPPED[cas.detector])
    told["cas"] |= {"model": model, "rhythm_model": _digest(cas.rhythm_model or rhythm.SHIPPED)}
    return {"version": version("wheezewatch"), "model": model, "settings": told}


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:12]


def provenance_line(made_with: dict[str, Any]) -> str:
    cas = made_with["settings"]["cas"]
    return (
        f"wheezewatch {made_with['version']}, {cas['detector']} detector, model {made_with['model']}, "
        f"{cas['sensitivity']} sensitivity"
    )
