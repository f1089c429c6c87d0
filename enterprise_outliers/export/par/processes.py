"""Red, DM, chromatic and solar-wind noise."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...io.pulsars.noise_files.units import temponest_dm_from_log10_a
from ...io.pulsars.par.both_programs import FOR_TEMPO2
from .draft import PINT, TEMPO2, Draft

log = logging.getLogger(__name__)

#: For each kind of process, the start of its lines' names. A par file holds one process of each.
PREFIXES = {"red_noise": "TNRed", "dm_gp": "TNDM", "chrom_gp": "TNChrom", "gp_sw": "TNSW"}

_DEFAULT_INDEX = 4.0
_SAME_SPAN = 0.01


def add_process(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    process, prefix = draft.take_term(key, term), PREFIXES[term["kind"]]
    if not all(isinstance(process.get(name), int | float) for name in ("log10_A", "gamma")):
        draft.lacks(key, "par files hold only power laws")
        return
    process["gamma"] = process["gamma"] or 1e-9  # tempo2 takes zero to mean that there is no process
    if process.get("logf"):
        draft.lacks(f"the logarithmic spacing of the frequencies of {key}", "its lines space them evenly")
    if process.get("band") or process.get("backend"):
        _add_partial_process(draft, key, process)
    elif any(line.startswith(f"{prefix}Amp ") for line in draft.lines):
        draft.lacks(key, "par files hold one process of each kind")
    elif prefix != "TNChrom" or _add_chromatic_index(draft, key, process.get("idx", _DEFAULT_INDEX)):
        _add_power_law(draft, key, prefix, process)


def _add_power_law(draft: Draft, key: str, prefix: str, process: Mapping[str, Any]) -> None:
    only = PINT if prefix == "TNSW" else None
    if prefix == "TNDM":
        _add_dm_amplitude(draft, process["log10_A"])
    else:
        draft.add(f"{prefix}Amp", process["log10_A"], only=only)
    draft.add(f"{prefix}Gam", process["gamma"], only=only)
    draft.add(f"{prefix}C", process["frequencies"], only=only)
    if only:
        draft.lacks(key, "it has no such lines", TEMPO2)
    if span := process.get("span_days"):
        if not only:
            draft.add(f"{prefix}Tspan", span / 365.25, only=PINT)
        if not math.isclose(span, np.ptp(draft.toas["mjd"]), rel_tol=_SAME_SPAN):
            draft.lacks(f"the span of {key}", "it takes that of all TOAs", PINT if only else TEMPO2)


def _add_dm_amplitude(draft: Draft, log10_a: float) -> None:
    """The two programs read TNDMAmp in units that differ by a factor of 43. tempo2 takes the last one."""
    for_tempo2 = temponest_dm_from_log10_a(log10_a)
    draft.add("TNDMAmp", log10_a if PINT in draft.programs else for_tempo2)
    if len(draft.programs) > 1:
        draft.add(FOR_TEMPO2, "TNDMAmp", for_tempo2)
        log.info(
            "PINT and tempo2 read TNDMAmp in different units, so tempo2's value follows on the line %s. "
            "Keep both lines, or write for one program with --dialect.",
            FOR_TEMPO2,
        )


def _add_chromatic_index(draft: Draft, key: str, index: float) -> bool:
    """Whether the file can have this index. A chromatic delay in its timing model would share it."""
    own = [line for line in draft.par.lines if line.name == "TNCHROMIDX"]
    if draft.par.has_chromatic_delay:
        if index != (draft.par.as_float(own[-1]) if own else _DEFAULT_INDEX):
            draft.lacks(key, "its chromatic index would also change that of the timing model's CM terms")
            return False
        if own:
            return True
    draft.add("TNChromIdx", index or 1e-9)
    return True


def _add_partial_process(draft: Draft, key: str, process: Mapping[str, Any]) -> None:
    """Only tempo2 has noise in one band or one backend, and only noise that is not chromatic."""
    band, backend = process.get("band"), process.get("backend")
    spectrum = (process["log10_A"], process["gamma"], process["frequencies"])
    rows, freqs, mjd = draft.rows_of(process), draft.toas["freq_mhz"], draft.toas["mjd"]
    selection = draft.selectors.find(rows) if backend else None
    if process["kind"] != "red_noise" or (band and backend):
        draft.lacks(key, "par files confine only red noise, to either a band or a backend")
        return
    if band:
        draft.add("TNBandNoise", *band, *spectrum, only=TEMPO2)
        rows = (band[0] <= freqs) & (freqs < band[1])
    elif selection and selection.suits_tempo2 and len(selection.selectors) == 1:
        draft.add("TNGroupNoise", selection.selectors[0], *spectrum, only=TEMPO2)
    else:
        draft.lacks(key, "no single value of a flag picks out its backend")
        return
    draft.lacks(key, "it has no noise in one band or one backend", PINT)
    if not math.isclose(process.get("span_days") or np.ptp(mjd[rows]), np.ptp(mjd), rel_tol=_SAME_SPAN):
        draft.lacks(f"the span of {key}", "it takes that of all TOAs", TEMPO2)
