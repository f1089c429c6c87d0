"""Translate one of tempo2's binary models into the PINT model that gives the same delays."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from ....._text import some_of
from .....errors import InputError
from ....notes import CAUTION
from ...par.lines import LinesByName, ParFile, ParLine
from ...par.short_forms import as_decimal, with_value

_COMMON = "PB A1 PBDOT A1DOT"
_ECCENTRIC = f"{_COMMON} T0 ECC OM"
_DD = f"{_ECCENTRIC} OMDOT GAMMA EDOT XPBDOT"
_CIRCULAR = f"{_COMMON} TASC EPS1 EPS2"
_ELL1 = f"{_CIRCULAR} EPS1DOT EPS2DOT"
#: The lines that each model uses. FB stands for FB0, FB1 and so on.
_MODEL_PARAMETERS = {
    "BT": f"{_ECCENTRIC} OMDOT GAMMA",
    "BTX": f"{_ECCENTRIC} OMDOT GAMMA FB",
    "DD": f"{_DD} M2 SINI",
    "DDS": f"{_DD} M2 SHAPMAX",
    "DDH": f"{_DD} H3 STIG",
    "DDK": f"{_DD} M2 KIN KOM",
    "DDGR": "PB A1 A1DOT T0 ECC OM EDOT M2 MTOT XOMDOT XPBDOT",
    "ELL1": f"{_ELL1} M2 SINI FB",
    "ELL1H": f"{_ELL1} H3 H4 STIG NHARMS",
    "ELL1k": f"{_CIRCULAR} OMDOT LNEDOT M2 SINI FB",
}
_ONLY_T2 = "XPBDOT A0 B0 DR DTH"
_ALL_PARAMETERS = {*" ".join([*_MODEL_PARAMETERS.values(), _ONLY_T2, "X2DOT BP BPP"]).split()}


def translate_binary(par: ParFile, lines: LinesByName, notes: list[str]) -> LinesByName:
    """Return the lines with PINT's BINARY model, and without the orbital lines that tempo2 ignores."""
    lines = dict(lines)
    binary = lines.pop("BINARY", ParLine(0, "BINARY", ()))
    asked = " ".join(binary.fields[:1])
    _resolve_sini_kin(par, lines, asked)
    if not any(name in lines for name in ("PB", "FB0")):
        model, used = "", set()
    elif asked in ("T2", "T2-PTA"):
        model = _model_for_t2(par, lines)
        used = {*_MODEL_PARAMETERS[model].split(), *(["XPBDOT"] if "TASC" in lines else _ONLY_T2.split())}
        notes.append(f"Converted tempo2's BINARY T2 to {model}, the simplest model with its parameters.")
    elif asked in _MODEL_PARAMETERS:
        model, used = asked, set(_MODEL_PARAMETERS[asked].split())
    else:
        raise InputError(
            f"{par.text.path}, line {binary.number or lines.get('PB', binary).number}: PINT has nothing like "
            f"BINARY {asked or '(none is named)'}. Fix the par file, or try --timing-package tempo2."
        )
    if "PB" not in lines and model:  # recent tempo2 accepts FB0 in every model
        used.add("FB")
    if model == "ELL1" and "FB1" not in lines:  # tempo2 uses the FB series only if FB1 is given
        used.discard("FB")
        if frequency := lines.pop("FB0", None):
            lines["PB"] = _period(par, frequency)
    if model == "DDK" and "SINI" in lines and "KIN" in lines:
        same = math.isclose(par.as_float(lines.pop("SINI")), _sine(par, lines["KIN"]), abs_tol=1e-6)
        if not same and asked != "DDK":
            notes.append(f"{CAUTION}Took the Shapiro delay's inclination from KIN, where tempo2 takes SINI.")
    elif model == "DDK" and asked != "DDK":  # T2 has no Shapiro delay without a SINI line
        used.discard("M2")
    if "H4" in lines and "H4" in used:
        used.discard("STIG")
    orbital = [name for name in lines if _family(name) in _ALL_PARAMETERS]
    if unused := [name for name in orbital if _family(name) not in used]:
        matters = not model or any(lines[name].fitted for name in unused)
        owner = f"BINARY {asked}" if model else "a pulsar with no PB"
        notes.append(f"{CAUTION * matters}Ignored {some_of(unused)}, which tempo2 does not use for {owner}.")
    lines = {name: line for name, line in lines.items() if name not in unused}
    if model:
        _in_pint_conventions(par, lines, model)
        lines["BINARY"] = replace(binary, fields=("BT" if model == "BTX" else model,))
    return lines


def truncate_ell1(orbit: Any) -> None:
    """tempo2 keeps the eccentricity to first order in the Roemer delay, and drops it in its derivatives."""

    def delay_over_a1() -> Any:
        phase = orbit.Phi()
        return np.sin(phase) + (orbit.eps2() * np.sin(2 * phase) - orbit.eps1() * np.cos(2 * phase)) / 2

    orbit.d_delayR_da1 = delay_over_a1
    orbit.d_d_delayR_dPhi_da1 = lambda: np.cos(orbit.Phi())
    orbit.d_dd_delayR_dPhi_da1 = lambda: -np.sin(orbit.Phi())


def _resolve_sini_kin(par: ParFile, lines: LinesByName, binary: str) -> None:
    """Replace the line `SINI KIN`, which ties SINI to the inclination, by its numerical value."""
    if "SINI" in lines and " ".join(lines["SINI"].fields[:1]).upper() == "KIN":
        del lines["SINI"]
        if "KIN" in lines:
            lines["SINI"] = with_value(lines["KIN"], "SINI", _sine(par, lines["KIN"]))
            if not _has_kopeikin_terms(lines, binary):
                del lines["KIN"]


def _family(name: str) -> str:
    return re.sub(r"^FB\d+$", "FB", name)


def _sine(par: ParFile, angle: ParLine) -> float:
    return math.sin(math.radians(par.as_float(angle)))


def _period(par: ParFile, frequency: ParLine) -> ParLine:
    if par.as_float(frequency) <= 0:
        raise par.error(frequency, "FB0 must be positive. Fix the line.")
    return with_value(frequency, "PB", 1 / (86400 * as_decimal(frequency)))


def _has_kopeikin_terms(lines: LinesByName, binary: str) -> bool:
    has_proper_motion = any(name.startswith("PM") for name in lines)
    return binary == "DDK" or (
        binary.startswith("T2") and "KIN" in lines and "KOM" in lines and has_proper_motion
    )


def _model_for_t2(par: ParFile, lines: LinesByName) -> str:
    """Choose the simplest model with the parameters of this T2 orbit, converting `lines` in place."""
    kopeikin = _has_kopeikin_terms(lines, "T2")
    if "ECC" in lines and "T0" not in lines and "TASC" in lines:  # ECC alone makes T2 eccentric
        lines["T0"] = replace(lines.pop("TASC"), name="T0")
        lines.setdefault("OM", ParLine(0, "OM", ("0",)))
    if "ECC" not in lines and ("EPS1" in lines or "TASC" in lines):
        if not kopeikin:
            return "ELL1H" if "H3" in lines and ("H4" in lines or "STIG" in lines) else "ELL1"
        _as_eccentric(par, lines)
    if "MTOT" in lines:
        return "DDGR"
    if kopeikin:
        # T2 measures these angles in the IAU convention. DDK, in both programs, follows Damour and Taylor.
        for name, start in (("KIN", 180), ("KOM", 90)):
            lines[name] = with_value(lines[name], name, start - par.as_float(lines[name]))
        return "DDK"
    return "DDS" if "SHAPMAX" in lines else "DD"


def _as_eccentric(par: ParFile, lines: LinesByName) -> None:
    """Convert EPS1, EPS2 and TASC to ECC, OM and T0, the only form for which PINT has Kopeikin's terms."""
    if "TASC" not in lines or "PB" not in lines:
        return
    first, second = (lines.pop(name, ParLine(0, name, ("0",))) for name in ("EPS1", "EPS2"))
    omega = math.atan2(par.as_float(first), par.as_float(second)) % math.tau
    lines["ECC"] = with_value(first, "ECC", math.hypot(par.as_float(first), par.as_float(second)))
    lines["OM"] = with_value(second, "OM", math.degrees(omega))
    node = lines.pop("TASC")
    lines["T0"] = with_value(
        node, "T0", as_decimal(node) + as_decimal(lines["PB"]) * Decimal(omega / math.tau)
    )


def _in_pint_conventions(par: ParFile, lines: LinesByName, model: str) -> None:
    def rate(name: str) -> float:
        value = par.as_float(lines[name]) if name in lines else 0.0
        return value * 1e-12 if abs(value) > 1e-7 else value

    if "XPBDOT" in lines and model != "DDGR":
        fitted = any(lines[name].fitted for name in ("PBDOT", "XPBDOT") if name in lines)
        total = rate("PBDOT") + rate("XPBDOT")
        lines["PBDOT"] = ParLine(lines.pop("XPBDOT").number, "PBDOT", (repr(total), str(int(fitted))))
    for name in ("EPS1DOT", "EPS2DOT"):  # PINT's are always in units of 1e-12
        if name in lines:
            lines[name] = with_value(lines[name], name, rate(name) * 1e12)
    if model == "DDK":  # PINT needs a nonzero parallax and proper motion
        motion = ("PMELONG", "PMELAT") if "ELONG" in lines else ("PMRA", "PMDEC")
        if not any(par.as_float(lines[name]) for name in motion if name in lines):
            lines[motion[0]] = with_value(lines.get(motion[0], ParLine(0, "", ())), motion[0], 1e-9)
        if "PX" not in lines or not par.as_float(lines["PX"]):
            lines["PX"] = with_value(lines.get("PX", ParLine(0, "PX", ())), "PX", 1e-9)
    if "SINI" in lines and par.as_float(lines["SINI"]) > 1:
        lines["SINI"] = with_value(lines["SINI"], "SINI", 1.0)
    if "M2" in lines and model in ("DD", "ELL1"):
        lines.setdefault("SINI", ParLine(0, "SINI", ("0",)))
