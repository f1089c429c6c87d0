"""The settings, inputs and versions that close a report."""

import json
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ..sampling.result import Result


def facts_of(
    result: Result, hidden_metadata: Sequence[str], libraries: Sequence[str], findings: Mapping[str, Any]
) -> dict[str, Any]:
    """The variables of settings.html. `findings` are those that the page shows nowhere else."""
    settings = _settings(result, hidden_metadata) | dict(findings)
    return {
        "settings": {key: _as_text(value) for key, value in settings.items()},
        "inputs": _inputs(result),
        "software": _software(result, libraries),
    }


def _settings(result: Result, hidden: Sequence[str]) -> dict[str, Any]:
    """The sampler's settings, and what else is known of the data and the noise model."""
    known = {key: value for key, value in result.metadata.items() if key not in hidden}
    known = {key: value for key, value in known.items() if value not in (None, {}, [])}
    return result.settings | {"sweeps": result.sweeps} | known


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        lines = (f"{key}: {line}" for key, item in value.items() for line in _as_text(item).split("\n"))
        return "\n".join(lines)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _inputs(result: Result) -> list[tuple[str, str]]:
    """Each file's name and checksum. Its folder would mean nothing to whoever is sent the page."""
    entries = [e if isinstance(e, Mapping) else {"path": e} for e in result.metadata.get("inputs", [])]
    return [(Path(entry.get("path", "")).name, entry.get("sha256", "")) for entry in entries]


def _software(result: Result, libraries: Sequence[str]) -> dict[str, str]:
    versions = {"enterprise-outliers": result.version, "Python": platform.python_version()}
    for name in libraries:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions
