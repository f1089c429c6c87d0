"""The chain of clock corrections from an observatory's clock to Terrestrial Time (TT)."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pint.observatory import bipm_default
from pint.observatory.clock_file import ClockFile

from ....._files import file_sha256
from .....errors import InputError
from ..resources import TimingResources

TT_MINUS_TAI = 32.184


class ClockLink(NamedTuple):
    """One clock file in the chain."""

    file: Any
    path: Path
    #: Seconds to subtract from the file's values.
    constant: float = 0.0
    #: Whether this is the observatory's own clock, rather than an international time scale.
    of_site: bool = False


def read_clocks(site: Any, bipm: str | None, resources: TimingResources) -> list[ClockLink]:
    def read(name: str, clock_format: str, **options: bool) -> ClockLink:
        path = resources.clock(name)
        try:
            clock = _parsed(path, file_sha256(path), format=clock_format, friendly_name=name, **options)
            if len(clock.time) == 0 and not clock.valid_beyond_ends:
                raise ValueError("it has no corrections")
        except (OSError, ValueError, IndexError, TypeError) as error:
            raise InputError(
                f"{path} is not a whole clock file ({error}). Replace it, or see --clock-dir."
            ) from error
        return ClockLink(clock, path)

    chain = []
    if site.apply_gps2utc:
        chain.append(read("gps2utc.clk", "tempo2"))
    if bipm and site.timescale.lower() != "tdb":
        clock = read(f"tai2tt_{bipm.lower()}.clk", "tempo2", bogus_last_correction=bipm.lower() <= "bipm2019")
        chain.append(clock._replace(constant=TT_MINUS_TAI))
    for entry in filter(None, getattr(site, "clock_files", ())):
        options = {"bogus_last_correction": site.bogus_last_correction}
        options |= entry if isinstance(entry, dict) else {"name": entry}
        chain.append(read(options.pop("name"), site.clock_fmt, **options)._replace(of_site=True))
    return chain


@lru_cache(maxsize=32)
def _parsed(path: Path, sha256: str, **options: Any) -> Any:
    """Every site and pulsar needs the same long files. `sha256` is only a key, for a file that changes."""
    return ClockFile.read(path, **options)


def bipm_version(model: Any, notes: list[str]) -> str | None:
    """Return the BIPM realisation of TT that the par file asks for, or None for TT(TAI)."""
    clock = model.CLOCK.value
    if clock in ("TT(TAI)", "UNCORR"):
        return None
    if named := re.fullmatch(r"TT\((BIPM\d+)\)", clock or ""):
        return named[1]
    if clock not in (None, "TT(BIPM)"):
        notes.append(f"PINT does not have the time scale {clock}: used TT({bipm_default}).")
    return bipm_default
