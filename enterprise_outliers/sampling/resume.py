"""Whether a stored run may be carried on."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .record import Record


class DifferentRun(InputError):
    """The stored run is not the one asked for."""


def resumed(stored: Record, fresh: Record, sweeps: int | None, path: Path) -> Record:
    """`stored`, if it is the run that starts as `fresh`, and no longer than `sweeps`."""
    differences = _differences(stored.settings, fresh.settings) + _differences(
        stored.fingerprint, fresh.fingerprint
    )
    if differences:
        more = f"; and {len(differences) - 5} more" if len(differences) > 5 else ""
        raise DifferentRun(
            f"{path}: cannot resume, because this run differs from the stored one in "
            f"{'; '.join(differences[:5])}{more}. Use the same data and settings, or start afresh in "
            "another folder or with --overwrite."
        )
    if sweeps is not None and sweeps < stored.kept:
        raise DifferentRun(
            f"{path}: already holds {stored.kept} sweeps a chain, more than the {sweeps} asked for. "
            "Ask for at least as many, or start afresh in another folder or with --overwrite."
        )
    # The files may have moved, or gained comments, since.
    return replace(stored, tables=fresh.tables, metadata=fresh.metadata)


def _differences(stored: dict[str, Any], fresh: dict[str, Any]) -> list[str]:
    found = []
    for name in stored | fresh:
        before, now = stored.get(name, "absent"), fresh.get(name, "absent")
        if before != now:
            found.append(name if str(before).startswith("sha256:") else f"{name} (was {before}, now {now})")
    return found
