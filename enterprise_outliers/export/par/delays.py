"""The solar wind and events, which a par file holds as part of its timing model."""

import logging
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...io.pulsars.par.lines import SOLAR_WIND
from .draft import PINT, TEMPO2, Draft

log = logging.getLogger(__name__)

_TEMPO2_DEFAULT_DENSITY = 4.0


def _add_solar_wind(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    """The run's density is on top of the par file's."""
    extra, par = draft.values.pop("n_earth", term.get("n_earth")), draft.par
    if float(par.value("SWM") or 0):
        draft.lacks(key, "it has another model of the solar wind (SWM)")
        return
    if draft.run_dialect == "tempo2" and (par.value("EPHVER") == "2" or par.value("IPM") == "0"):
        draft.lacks(key, "tempo2 ignores NE_SW in a file with EPHVER 2 or IPM 0")
        return
    own = [line for line in par.lines if line.name in SOLAR_WIND]
    default = _TEMPO2_DEFAULT_DENSITY if draft.run_dialect == "tempo2" or par.value("EPHVER") == "5" else 0.0
    density = par.as_float(own[-1]) if own else default
    log.info("NE_SW is now the sum of the par file's %g and the run's %.4g.", density, extra)
    draft.replaced |= {line.number for line in own}
    draft.add("NE_SW", density + extra, *(["1"] if own and own[-1].fitted else []))


def _add_dip(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    """Both programs add this amplitude to the residuals, and scale it by (frequency / 1400 MHz)^index."""
    dip = draft.take_term(key, term)
    if number := _next_number(draft, dip["t0"], "EXPEP_", "EXPDIPEP_"):
        draft.add(f"EXPEP_{number}", _epoch(dip["t0"]))
        draft.add(f"EXPPH_{number}", -_amplitude(dip))
        draft.add(f"EXPTAU_{number}", 10 ** dip["log10_tau"])
        draft.add(f"EXPINDEX_{number}", 0 - dip["idx"])


def _add_bump(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    """Each program has lines of its own, and passes over the other's."""
    bump = draft.take_term(key, term)
    if number := _next_number(draft, bump["t0"], "GAUSEP_", "CHROMGAUSS_EPOCH_"):
        draft.add(f"GAUSEP_{number}", _epoch(bump["t0"]), only=TEMPO2)
        draft.add(f"GAUSAMP_{number}", -_amplitude(bump), only=TEMPO2)
        draft.add(f"GAUSSIG_{number}", bump["sigma"], only=TEMPO2)
        draft.add(f"GAUSINDEX_{number}", 0 - bump["idx"], only=TEMPO2)
        draft.add(f"CHROMGAUSS_EPOCH_{number}", _epoch(bump["t0"]), only=PINT)
        draft.add(f"CHROMGAUSS_LOGAMP_{number}", bump["log10_Amp"], only=PINT)
        draft.add(f"CHROMGAUSS_SIGN_{number}", math.copysign(1, bump["sign_param"]), only=PINT)
        draft.add(f"CHROMGAUSS_LOGSIG_{number}", math.log10(bump["sigma"]), only=PINT)
        draft.add(f"CHROMGAUSS_CHROMIDX_{number}", bump["idx"], only=PINT)


def _add_glitch(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    glitch = draft.take_term(key, term)
    spin = next(line for name in ("F0", "P0", "P") for line in draft.par.lines if line.name == name)
    frequency = draft.par.as_float(spin) ** (1 if spin.name == "F0" else -1)
    if number := _next_number(draft, glitch["t0"], "GLEP_"):
        draft.add(f"GLEP_{number}", _epoch(glitch["t0"]))
        draft.add(f"GLF0_{number}", -_amplitude(glitch) * frequency)


def _add_step(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    """A JUMP to be fitted, as the run integrated over its size."""
    start, mjd = draft.take_term(key, term)["t0"], draft.toas["mjd"]
    rows = draft.rows_of(term) & (mjd >= start)
    end = mjd[rows].max(initial=start) + 1e-3
    selection = draft.selectors.find(rows)
    if selection and selection.suits_tempo2 and len(selection.selectors) == 1:
        selector = selection.selectors[0]
    elif np.array_equal(rows, (mjd >= start) & (mjd <= end)):
        selector = f"MJD {_epoch(start)} {_epoch(end)}"
    else:
        draft.lacks(key, "a JUMP cannot select by both backend and date. Flag those TOAs, and add one")
        return
    if not any(str(line).startswith(f"JUMP {selector} ") for line in draft.par.lines):
        draft.add("JUMP", selector, "0 1")


def _leave_out_annual(draft: Draft, key: str, term: Mapping[str, Any]) -> None:
    draft.take_term(key, term)
    draft.lacks(key, "PINT and tempo2 have no common line for an annual term")


def _amplitude(event: Mapping[str, Any]) -> float:
    return math.copysign(10 ** event["log10_Amp"], event["sign_param"])


def _epoch(mjd: float) -> str:
    return f"{mjd:.6f}"


def _next_number(draft: Draft, mjd: float, *prefixes: str) -> int | None:
    """The number for a new event, or None if the file is an earlier export that has this one."""
    lines = [*map(str, draft.par.lines), *draft.lines]
    epochs = [line.split() for line in lines if line.startswith(prefixes)]
    if any(str(line).startswith(prefixes) and line.fields[:1] == (_epoch(mjd),) for line in draft.par.lines):
        return None
    numbers = (words[0].rpartition("_")[2] for words in epochs)
    return 1 + max((int(number) for number in numbers if number.isdecimal()), default=0)


#: For each kind of term, what writes its lines.
DELAYS: dict[str, Callable[[Draft, str, Mapping[str, Any]], None]] = {
    "solar_wind": _add_solar_wind,
    "dip": _add_dip,
    "bump": _add_bump,
    "glitch": _add_glitch,
    "step": _add_step,
    "annual": _leave_out_annual,
}
