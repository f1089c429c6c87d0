"""A par file's dips, Gaussian events and solar wind, which belong to its timing model.

The residuals are free of those in the par file that timed them, so only another par file's become terms.
"""

import math
import re

from ...._text import some_of
from ..par.lines import SOLAR_WIND, ParFile, ParLine
from ..timed_pulsar import Pulsar
from .source import NoiseSource

_SPELLINGS = {
    "dip": {
        "t0": "EXPDIPEP|EXPEP",
        "amplitude": "EXPDIPAMP|EXPPH",
        "tau": "EXPDIPTAU|EXPTAU",
        "exponent": "EXPDIPIDX|EXPINDEX",
    },
    "bump": {"t0": "GAUSEP", "amplitude": "GAUSAMP", "sigma": "GAUSSIG", "exponent": "GAUSINDEX"},
    "pint_bump": {
        "t0": "CHROMGAUSS_EPOCH",
        "log10_Amp": "CHROMGAUSS_LOGAMP",
        "log10_sigma": "CHROMGAUSS_LOGSIG",
        "idx": "CHROMGAUSS_CHROMIDX",
        "sign": "CHROMGAUSS_SIGN",
    },
}
_EPOCH = re.compile("(" + "|".join(names["t0"] for names in _SPELLINGS.values()) + r")_\d+")


def read_event_lines(source: NoiseSource, par: ParFile, pulsar: Pulsar, timed_with: ParFile | None) -> None:
    """`timed_with` is the par file that gave the residuals, or None for a feather file."""
    own = [line.name for line in timed_with.lines] if timed_with else [*pulsar.fitpars, *pulsar.setpars]
    own_lines = set(map(str, timed_with.lines)) if timed_with else set()
    events = _events(par)
    lines = [line for event in events.values() for line in event.values()]
    lines += [line for line in par.lines if line.name in SOLAR_WIND and line.fields and par.as_float(line)]
    if kept := [line.name for line in lines if str(line) in own_lines]:
        source.notes.append(f"The timing model applies {some_of(kept)}, so the noise model does not.")
    for line in lines:
        if line.name in SOLAR_WIND and timed_with and str(line) not in own_lines:
            source.leave_unused("the run's own par file sets the solar wind", str(line))
    for (kind, number), event in events.items():
        names = [line.name for line in event.values()]
        if set(map(str, event.values())) <= own_lines:
            continue
        if any(map(_EPOCH.fullmatch, own)) or not (timed_with or pulsar.setpars):
            source.leave_unused("the residuals may have had these events taken off already", *names)
        elif not _add_event(source, par, kind, number, event):
            source.leave_unused("an event needs an epoch, an amplitude and a positive duration", *names)


def _events(par: ParFile) -> dict[tuple[str, str], dict[str, ParLine]]:
    events: dict[tuple[str, str], dict[str, ParLine]] = {}
    for kind, names in _SPELLINGS.items():
        for role, pattern in names.items():
            for line in par.lines:
                if match := re.fullmatch(rf"(?:{pattern})_(\d+)", line.name):
                    events.setdefault((kind, match[1]), {})[role] = line
    return events


def _add_event(source: NoiseSource, par: ParFile, kind: str, number: str, lines: dict[str, ParLine]) -> bool:
    given = {role: par.as_float(line) for role, line in lines.items()}
    if kind == "pint_bump":
        if not {"t0", "log10_Amp", "log10_sigma"} <= given.keys() or abs(given["log10_sigma"]) > 9:
            return False
        values = {"log10_Amp": given["log10_Amp"], "sigma": 10 ** given["log10_sigma"]}
        idx, sign, reference = given.get("idx", 0.0), given.get("sign", 1.0), "CHROMGAUSS_FREF"
    else:
        width = given.get("tau", given.get("sigma", 0.0))
        if "t0" not in given or not given.get("amplitude") or width <= 0:
            return False
        values = {"log10_Amp": math.log10(abs(given["amplitude"]))}
        values |= {"log10_tau": math.log10(width)} if kind == "dip" else {"sigma": width}
        idx, reference = -given.get("exponent", -2.0 if kind == "dip" else 0.0), "EXPDIPFREF"
        sign = -given["amplitude"]  # in both programs, a positive one makes pulses early
    for line in par.lines:
        if line.name == reference and kind != "bump" and par.as_float(line) > 0:
            values["log10_Amp"] += idx * math.log10(par.as_float(line) / 1400)
    key = f"dmexp_{number}" if kind == "dip" else f"bump_{number}"
    settings = {"idx": idx + 0.0, "sign_param": 1 if sign > 0 else -1}
    source.add_event(key, kind.removeprefix("pint_"), {"t0": given["t0"], **values}, **settings)
    return True
