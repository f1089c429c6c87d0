"""A disk cache of timed pulsars, keyed by the content of everything that went into the timing.

An entry is a zip archive (chosen for its checksums) of a feather file and some JSON. It is written
atomically, so processes can share the folder without locks. A problem with the cache is never an error.
"""

import hashlib
import io
import json
import logging
import os
import zipfile
from importlib import metadata
from pathlib import Path

from ...._files import atomic_write, file_sha256
from ...._version import __version__
from ..feather import feather_bytes, pulsar_from_bytes
from ..timed_pulsar import Pulsar
from .resources import TimingResources

log = logging.getLogger(__name__)

#: Increase this whenever a change to the code would time the same inputs differently.
REVISION = 6


def cache_folder() -> Path:
    if chosen := os.environ.get("ENTERPRISE_OUTLIERS_CACHE"):
        return Path(chosen) / "timing"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(user_cache, "enterprise-outliers", "timing")


class CacheEntry:
    """The cached timing of one set of inputs.

    The clock files are not in the key, because only PINT knows which ones the TOAs need. Instead the entry
    lists them, and `read` checks that they have not changed.
    """

    def __init__(self, digest: str, resources: TimingResources) -> None:
        self._resources = resources
        sites = Path(os.environ.get("PINT_OBS_OVERRIDE", ""))
        key = [
            digest,
            REVISION,
            __version__,
            *map(metadata.version, ("pint-pulsar", "astropy", "astropy-iers-data")),
            resources.ephem_file and (resources.ephem_file.name, file_sha256(resources.ephem_file)),
            resources.clock_dir is None,
            sites.is_file() and file_sha256(sites),
        ]
        self.path = cache_folder() / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()}.zip"

    def read(self) -> tuple[Pulsar, list[str]] | None:
        if not os.path.exists(self.path):
            return None
        try:
            with zipfile.ZipFile(self.path) as archive:
                about = json.loads(archive.read("about.json"))
                if not all(self._unchanged(name, **clock) for name, clock in about["clocks"].items()):
                    return None
                return pulsar_from_bytes(archive.read("pulsar.feather"), self.path), about["notes"]
        except Exception as error:  # a damaged archive can raise almost anything
            log.warning("Ignored the unusable cache entry %s (%s).", self.path, error)
            return None

    def _unchanged(self, name: str, *, path: str, sha256: str, downloaded: bool) -> bool:
        current = self._resources.local_clock(name) or (Path(path) if downloaded else None)
        return current is not None and current.is_file() and file_sha256(current) == sha256

    def write(self, pulsar: Pulsar, notes: list[str]) -> None:
        try:
            clocks = {
                name: {
                    "path": str(path.absolute()),
                    "sha256": file_sha256(path),
                    "downloaded": self._resources.local_clock(name) is None,
                }
                for name, path in self._resources.clocks_used.items()
            }
            content = io.BytesIO()
            with zipfile.ZipFile(content, "w") as archive:
                archive.writestr("about.json", json.dumps({"clocks": clocks, "notes": notes}))
                archive.writestr("pulsar.feather", feather_bytes(pulsar))
            self.path.parent.mkdir(parents=True, exist_ok=True)
            atomic_write(self.path, content.getvalue(), shared=True)
        except OSError as error:
            log.warning(
                "Could not cache the timing in %s (%s). ENTERPRISE_OUTLIERS_CACHE chooses another folder.",
                self.path.parent,
                error.strerror,
            )
