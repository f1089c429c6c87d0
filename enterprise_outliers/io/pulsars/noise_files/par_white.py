"""A par file's white noise, worked out for each TOA as PINT or tempo2 would."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ...._text import count_of
from ...._types import BoolArray, FloatArray
from ....errors import InputError
from ....likelihoods.pta.noise.pulsar_setup import NO_FLAG
from ..dialect import Dialect
from ..observatories import observatory_name
from ..par.lines import ParFile, ParLine
from ..timed_pulsar import Pulsar
from . import units
from .backends import flag_that_separates
from .source import NoiseSource

#: PINT lets a name end in a number, as in EFAC2.
WHITE_LINE = re.compile(r"((?:T2|DM)?E(?:FAC|QUAD)|(?:TN)?ECORR|TNE[FQ]|TNGLOBALE[FQ])\d*")
_IN_LOG10 = ("TNEQ", "TNGLOBALEQ")
# Each step multiplies the uncertainty by a factor, or adds to it in quadrature, in this order.
_TEMPO2_STEPS = (
    ("T2EQUAD", "EQUAD"),
    ("T2EFAC", "EFAC", "TNGLOBALEF"),
    ("TNGLOBALEQ",),
    ("TNEF",),
    ("TNEQ",),
)
_PINT_STEPS = (("T2EQUAD", "EQUAD", "TNEQ"), ("T2EFAC", "EFAC", "TNEF", "TNGLOBALEF"), ("TNGLOBALEQ",))


class _Line:
    def __init__(self, par: ParFile, line: ParLine, name: str, pulsar: Pulsar) -> None:
        self.name, self.text = name, str(line)
        self.selector, self.rows = _selection(par, line, pulsar, everything=name.startswith("TNGLOBAL"))
        self.value = par.as_float(line, len(self.selector))
        self.is_factor = name.endswith(("EFAC", "EF"))
        if name in _IN_LOG10:
            valid, requirement = -50 < self.value < 3, "log10 of seconds, from -50 to 3"
        elif self.is_factor:
            valid, requirement = 0 < self.value < 1e9, "above 0 and below 1e9"
        else:
            valid, requirement = 0 <= self.value < 1e9, "a size from 0 to 1e9, and not its logarithm"
        if not valid:
            raise par.error(line, f"{name} is {self.value:g}; it must be {requirement}. Fix the line.")

    @property
    def log10_size(self) -> float:
        """Of the noise that the line adds, in enterprise's units."""
        if self.name in _IN_LOG10:
            return self.value if self.value or self.name == "TNEQ" else -math.inf  # tempo2's "not set"
        if self.value == 0:
            return -math.inf
        return math.log10(self.value) if self.name == "DMEQUAD" else units.log10_seconds(self.value)


def read_white_lines(source: NoiseSource, par: ParFile, pulsar: Pulsar, dialect: Dialect) -> None:
    as_pint = dialect.is_known and not dialect.is_tempo2
    lines = list(_lines_in_effect(source, par, pulsar, dialect))

    def named(*names: str) -> list[_Line]:
        return [line for line in lines if line.name in names]

    size, steps = pulsar.toas.size, _PINT_STEPS if as_pint else _TEMPO2_STEPS
    if scaling := [line for step in steps for line in named(*step)]:
        added_last = named("TNGLOBALEQ") if as_pint else named(*_IN_LOG10)
        convention = "tn" if added_last else "t2"
        efac, log10_equad = _combined(scaling, size, convention)
        source.white["efac"], source.terms["white_noise"] = efac, {}
        _set_backend_flag(source, "white_noise", pulsar, scaling, [efac, log10_equad])
        if not (covered := np.any([line.rows for line in scaling], axis=0)).all():
            source.conversions["white_noise", "efac"] = (
                f"No EFAC or EQUAD line selects {count_of(np.sum(~covered), 'TOA')}, so those keep their "
                "stated uncertainties."
            )
        if np.isfinite(log10_equad).any():
            source.white["log10_equad"], source.terms["white_noise"]["equad"] = log10_equad, convention
        if named("TNEQ") and not dialect.is_tempo2:
            source.notes.append(
                "Added TNEQ before EFAC, as PINT does. --dialect tempo2 adds it after, as TempoNest does."
                if as_pint
                else "Added TNEQ after EFAC, as tempo2 and TempoNest do. --dialect pint adds it before."
            )
    if jitter := named("ECORR", "TNECORR"):
        source.white["log10_ecorr"], source.terms["ecorr"] = _combined(jitter, size, "t2")[1], {}
        _set_backend_flag(source, "ecorr", pulsar, jitter, [source.white["log10_ecorr"]])
    if wideband := named("DMEQUAD") + named("DMEFAC"):
        source.white["dmefac"], source.white["log10_dmequad"] = _combined(wideband, size, "t2")


def _set_backend_flag(
    source: NoiseSource, key: str, pulsar: Pulsar, lines: list[_Line], columns: list[FloatArray]
) -> None:
    # A range of dates or frequencies that holds every TOA is PINT's way to write a global line.
    words = [x.selector[0] for x in lines if x.selector and not (len(x.selector) == 3 and x.rows.all())]
    flags = [flag_in(pulsar, word) for word in dict.fromkeys(words) if word.startswith("-")]
    if flag := flag_that_separates(pulsar, columns, flags if words else [NO_FLAG]):
        source.terms[key]["backend_flag"] = flag
    elif key == "ecorr" and "backend_flag" in source.terms.get("white_noise", {}):
        source.terms[key]["backend_flag"] = flags[0] if flags else NO_FLAG  # or it would follow that one
    if others := [word for word in words if not word.startswith("-") and word.upper() != "TEL"]:
        source.assumptions[key, "backend_flag"] = (
            f"It selects TOAs by {others[0]}, but the model's {key} is set for each backend."
        )


def _lines_in_effect(source: NoiseSource, par: ParFile, pulsar: Pulsar, dialect: Dialect) -> Iterator[_Line]:
    lines = [_Line(par, x, match[1], pulsar) for x in par.lines if (match := WHITE_LINE.fullmatch(x.name))]
    equads = {line.selector for line in lines if line.name in ("EQUAD", "T2EQUAD")}
    seen: dict[tuple[str, tuple[str, ...]], _Line] = {}
    for line in lines:
        name = line.name.removeprefix("T2").replace("TNECORR", "ECORR")
        first = seen.setdefault(
            (name if dialect.is_tempo2 else name.replace("TNEF", "EFAC"), line.selector), line
        )
        if not line.rows.any():
            source.leave_unused("they select no TOA", line.text)
        elif first is not line and first.value == line.value:
            source.leave_unused("they repeat another line", line.text)
        elif first is not line:
            raise InputError(f"{par.text.path} has both {first.text} and {line.text}. Keep one.")
        elif line.name == "TNEQ" and line.selector in equads and not dialect.is_tempo2:
            source.leave_unused("PINT takes the EQUAD of the same TOAs in their place", line.text)
        else:
            yield line


def _combined(lines: list[_Line], size: int, convention: str) -> tuple[FloatArray, FloatArray]:
    """EFAC and log10 EQUAD, in this convention, that do to each TOA what the lines do one after another."""
    efac, log10_equad = np.ones(size), np.full(size, -np.inf)
    for line in lines:
        rows = line.rows
        if line.is_factor:
            efac[rows] *= line.value
            log10_equad[rows] += math.log10(line.value) if convention == "tn" else 0.0
        else:  # in t2, every line that adds comes before every factor
            earlier = log10_equad[rows]
            total = np.logaddexp(earlier * math.log(100), line.log10_size * math.log(100)) / math.log(100)
            log10_equad[rows] = np.where(np.isfinite(earlier), total, line.log10_size)
    return efac, log10_equad


def _selection(
    par: ParFile, line: ParLine, pulsar: Pulsar, *, everything: bool
) -> tuple[tuple[str, ...], BoolArray]:
    """The fields that select TOAs, and those TOAs."""
    key, value = [*line.fields, "", ""][:2]
    if everything or len(line.fields) == 1:
        return (), np.ones(pulsar.toas.size, dtype=bool)
    if key.upper() in ("MJD", "FREQ"):
        column = pulsar.stoas / 86400 if key.upper() == "MJD" else pulsar.freqs
        return line.fields[:3], (par.as_float(line, 1) <= column) & (column <= par.as_float(line, 2))
    if key.upper() == "TEL":
        sites = [site for site in set(pulsar.telescope) if observatory_name(site) == observatory_name(value)]
        return line.fields[:2], np.isin(pulsar.telescope, sites)
    if key.upper() == "NAME" or re.match(r"-[^\d.]", key):
        return line.fields[:2], rows_with_flag(pulsar, key, value)
    raise par.error(
        line, f"{line.name} must go on with a flag and its value, or MJD, FREQ, TEL or NAME. Fix the line."
    )


def flag_in(pulsar: Pulsar, word: str) -> str:
    """The pulsar's name for a line's flag. PINT puts flags in lower case."""
    flag = word.removeprefix("-")
    return flag if flag in pulsar.flags else flag.lower()


def rows_with_flag(pulsar: Pulsar, word: str, value: str) -> BoolArray:
    column = pulsar.flags.get(flag_in(pulsar, word))
    return np.zeros(pulsar.toas.size, dtype=bool) if column is None else np.asarray(column == value)
