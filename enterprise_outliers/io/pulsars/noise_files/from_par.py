"""The noise lines of a par file, as PINT, tempo2 or TempoNest writes them."""

import math
import re

import numpy as np

from ...._types import BoolArray
from ....likelihoods.pta.noise.waveforms import DAY, YEAR
from ..dialect import Dialect, choose_dialect
from ..par.both_programs import FOR_TEMPO2, said_once
from ..par.lines import ParFile, ParLine, is_noise_line
from ..timed_pulsar import Pulsar
from . import units
from .par_events import read_event_lines
from .par_white import WHITE_LINE, flag_in, read_white_lines, rows_with_flag
from .source import Answers, NoiseSource, range_around, term_name

#: The start of each power law's lines, its term, and PINT's default number of frequencies.
_POWER_LAWS = {
    "TNRED": ("red_noise", 30),
    "TNDM": ("dm_gp", 30),
    "TNCHROM": ("chrom_gp", 30),
    "TNSW": ("gp_sw", 100),
}
_TEMPO2_RNAMP_FREQUENCIES = 100
#: Noise lines that the timing packages are given, or that only their forks know.
_OTHER_NOISE = re.compile(r"TDSW\w+|SWGP\w+|SWNEARTH|SW(AMP|GAM|C)|T2GLOBALEFAC|TNSHAPELET\w+")


def noise_from_par(
    par: ParFile, pulsar: Pulsar, answers: Answers, *, timed_with: ParFile | None
) -> NoiseSource:
    """`timed_with` is the par file that gave the residuals, or None for a feather file."""
    source, dialect = NoiseSource(origin=str(par.text.path)), choose_dialect(par, answers.dialect)
    for_both, par = par.value(FOR_TEMPO2) is not None, said_once(par)
    read_white_lines(source, par, pulsar, dialect)
    lines = _Lines(par)
    for prefix in _POWER_LAWS:
        _read_power_law(source, lines, prefix, dialect)
    if for_both and not answers.dm_units:
        source.set_dm_units("enterprise", f"tempo2 has its own on the line {FOR_TEMPO2}")
    else:
        _set_dm_units(source, answers, dialect)
    for line in lines.take_all("TNBANDNOISE"):
        band = [par.as_float(line, 0), par.as_float(line, 1)]
        rows = (band[0] <= pulsar.freqs) & (pulsar.freqs < band[1])
        _add_local_noise(source, par, line, pulsar, rows, f"band_noise_{band[0]:g}_{band[1]:g}", band=band)
    for line in lines.take_all("TNGROUPNOISE"):
        word, backend = [*line.fields, "", ""][:2]
        rows, where = rows_with_flag(pulsar, word, backend), {"backend_flag": flag_in(pulsar, word)}
        _add_local_noise(source, par, line, pulsar, rows, f"group_noise_{backend}", backend=backend, **where)
    read_event_lines(source, par, pulsar, timed_with)
    source.leave_unused("the noise model has no such setting", *map(str, lines.left))
    return source


class _Lines:
    """The noise lines other than those of white noise, from which each reader takes its own."""

    def __init__(self, par: ParFile) -> None:
        self.par = par
        noise = (line for line in par.lines if is_noise_line(line) or _OTHER_NOISE.fullmatch(line.name))
        self.left = [line for line in noise if not WHITE_LINE.fullmatch(line.name)]

    def take_all(self, name: str) -> list[ParLine]:
        taken = [line for line in self.left if line.name == name]
        self.left = [line for line in self.left if line.name != name]
        return taken

    def number(self, name: str, *, positive: bool = False) -> float | None:
        if not (lines := self.take_all(name)):
            return None
        value = self.par.as_float(lines[0])
        if other := [line for line in lines if self.par.as_float(line) != value]:
            raise self.par.error(other[0], f"{name} is also given on line {lines[0].number}. Keep one.")
        if positive and value <= 0:
            raise self.par.error(lines[0], f"{name} is {value:g}; it must be above 0. Fix the line.")
        return value

    def count(self, name: str) -> int | None:
        line = next((line for line in self.left if line.name == name), None)
        return None if self.number(name) is None or line is None else _count(self.par, line, 0)


def _count(par: ParFile, line: ParLine, position: int) -> int:
    count = par.as_float(line, position)
    if not (count.is_integer() and count >= 0):
        raise par.error(line, f"{line.name} has {count:g} frequencies. Give a whole number of them.")
    return int(count)


def _read_power_law(source: NoiseSource, lines: _Lines, prefix: str, dialect: Dialect) -> None:
    key, default_count = _POWER_LAWS[prefix]
    given = {"log10_A": lines.number(f"{prefix}AMP"), "gamma": lines.number(f"{prefix}GAM")}
    values = {name: value for name, value in given.items() if value is not None}
    if key == "red_noise" and (tempo := _tempo_red_noise(lines)):
        if not values and dialect.is_tempo2:
            default_count = _TEMPO2_RNAMP_FREQUENCIES
        if any(not math.isclose(values.get(name, x), x, abs_tol=0.01) for name, x in tempo.items()):
            source.leave_unused("TNRedAmp and TNRedGam say otherwise, and PINT takes those", "RNAMP", "RNIDX")
        values = tempo | values
    if not values:
        return
    count = lines.count(f"{prefix}C")
    if count == 0:
        source.leave_unused(f"{prefix}C is 0, which turns the process off", f"{prefix}AMP", f"{prefix}GAM")
        return
    source.add_term(key, values, frequencies=count or default_count)
    if count is None:
        program = "tempo2" if default_count != _POWER_LAWS[prefix][1] else "PINT"
        source.assumptions[key, "frequencies"] = (
            f"It has no {prefix}C line, so {key} has {default_count} frequencies, as in {program}."
        )
    if years := lines.number(f"{prefix}TSPAN", positive=True):
        source.terms[key]["span_days"] = years * YEAR / DAY
    if key == "gp_sw":
        source.terms[key] |= {"logf": False, "gamma": range_around(values.get("gamma", 0), -4, 4)}
    if key == "chrom_gp":
        index = lines.number("TNCHROMIDX")
        source.terms[key]["idx"] = 4 if index is None else index
        if index is None:
            source.assumptions[key, "idx"] = "It has no TNChromIdx line, so the index is 4, as in PINT."


def _tempo_red_noise(lines: _Lines) -> dict[str, float]:
    amplitude, index = lines.number("RNAMP", positive=True), lines.number("RNIDX")
    values = {} if amplitude is None else {"log10_A": units.log10_a_from_rnamp(amplitude)}
    return values if index is None else values | {"gamma": -index}


def _set_dm_units(source: NoiseSource, answers: Answers, dialect: Dialect) -> None:
    if answers.dm_units:
        source.set_dm_units(answers.dm_units, "--dm-units says")
    elif not dialect.is_known:
        source.set_dm_units(None, "nothing shows whether the file is for PINT or for tempo2")
    elif dialect.is_tempo2 and str(dialect.reason).startswith("PINT"):
        source.set_dm_units(None, "PINT does not convert it when it writes a par file in tempo2's format")
    else:
        program = "tempo2" if dialect.is_tempo2 else "PINT"
        source.set_dm_units("temponest" if dialect.is_tempo2 else "enterprise", f"the file is for {program}")


def _add_local_noise(
    source: NoiseSource,
    par: ParFile,
    line: ParLine,
    pulsar: Pulsar,
    rows: BoolArray,
    key: str,
    **where: object,
) -> None:
    """Add the process of a TNBandNoise or TNGroupNoise line. tempo2 gives it the span of all the TOAs."""
    key = term_name(key)
    values = {"log10_A": par.as_float(line, 2), "gamma": par.as_float(line, 3)}
    if not (count := _count(par, line, 4)) or rows.sum() < 2:
        source.leave_unused("they select too few TOAs, or have no frequencies", str(line))
    elif key in source.terms:
        raise par.error(line, f"an earlier {line.name} line has the same TOAs. Keep one.")
    else:
        span = float(np.ptp(pulsar.toas) / DAY)
        source.add_term(key, values, kind="red_noise", frequencies=count, span_days=span, **where)
