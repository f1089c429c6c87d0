"""The timing steps that depend on the dialect, done tempo2's way."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from pint.models.tcb_conversion import IFTE_K, IFTE_MJD0

from ....._text import some_of
from ....._types import BoolArray, FloatArray
from ....notes import CAUTION
from ...par.lines import ParFile
from ...tim.toas import TimData, flag_sum
from .. import tempo2_sites as sites
from ..pint.clocks import ClockLink
from ..pint.delay_term import DelayTerm
from ..pint.model import build_model
from ..pint.rules import PintRules
from .binary import truncate_ell1
from .clocks import site_corrections
from .delays import ExtraDelays, dispersion_per_dm
from .jumps import arrival_time_offsets, jump_terms, read_jumps
from .par_lines import translate
from .pulse_numbers import phase_residuals
from .troposphere import tropospheric_delay

_TDB_AT_MJD0 = -65.5e-6  # TDB - TCB in seconds, on the day from which they drift apart


class Tempo2Rules(PintRules):
    def __init__(self, par: ParFile, tim: TimData, notes: list[str]) -> None:
        super().__init__(par, tim, notes)
        self._sites: dict[str, Any] = {}
        self._lines = translate(par, notes)
        self._jumps = read_jumps(par, self._lines, self.toas, self.site_name, notes)
        self._post_binary_delay = np.zeros(len(self.toas))
        codes = {toa.line.site.lower() for toa in self.toas}
        name_in_pint = PintRules(par, tim, notes).site_name
        if ambiguous := [code for code in sorted(codes) if sites.is_ambiguous(code, name_in_pint)]:
            readings = some_of(f"{code} as {self.site_name(code)}" for code in ambiguous)
            notes.append(f"{CAUTION}Took the site code {readings}, as tempo2 does and PINT does not.")

    def observatory(self, code: str) -> Any:
        site = super().observatory(sites.CODES.get(code.lower(), code))
        if site is None or os.environ.get("PINT_OBS_OVERRIDE"):  # the user's own positions take precedence
            return site
        if site.name not in self._sites:
            self._sites[site.name] = sites.at_tempo2_position(site)
        return self._sites[site.name]

    def model(self) -> Any:
        lines = self._lines.for_pint
        model = build_model(self.par, lines, set(), self.notes, ell1h_shapiro="absorbed")
        if model.BINARY.value == "ELL1H" and model.H4.value is not None:  # PINT's minimum is 7 harmonics
            given = [self.par.as_float(line) for line in lines if line.name == "NHARMS"]
            model.NHARMS.value = max(int(given[0]), 4) if given else 4
        if model.BINARY.value in ("ELL1", "ELL1H", "ELL1k"):
            truncate_ell1(model.components[f"Binary{model.BINARY.value}"].binary_instance)
        return model

    def time_offsets(self) -> FloatArray:
        offsets = arrival_time_offsets(self.par, self._lines, self._jumps, self.toas, self.site_name)
        return super().time_offsets() + (offsets + self._tcb_to_tdb())

    def site_times(self, table: Any) -> FloatArray:
        return super().site_times(table) - self._tcb_to_tdb()

    def _tcb_to_tdb(self) -> FloatArray | float:
        """Return the seconds to add to times at the barycentre, which are in the par file's units."""
        if not self._lines.tcb:
            return 0.0
        days = np.array([toa.line.mjd for toa in self.toas]) - float(IFTE_MJD0)
        return self._at_barycentre * (_TDB_AT_MJD0 - 86400 * days * float(1 - 1 / IFTE_K))

    @cached_property
    def _at_barycentre(self) -> BoolArray:
        return np.array([self.site_name(toa.line.site) == "barycenter" for toa in self.toas])

    def clock_corrections(self, site: Any, clocks: Sequence[ClockLink], time: Any) -> list[FloatArray]:
        if any(str(line) == "CLK UNCORR" for line in self._lines.for_pint):
            return []
        emulated = [clock for clock in clocks if clock.of_site and site.clock_fmt == "tempo2"]
        others = [clock for clock in clocks if not clock.of_site or site.clock_fmt != "tempo2"]
        typical_error = 1e-6 * float(np.median([toa.error_us for toa in self.toas]))
        total, covered = site_corrections(site, emulated, time.mjd, typical_error, self.notes)
        corrections = super().clock_corrections(site, others, time)
        # Where the site's clock is missing, tempo2 also skips the GPS correction, but it keeps BIPM's.
        pairs = zip(others, corrections, strict=True)
        return [total, *(values if clock.constant else values * covered for clock, values in pairs)]

    def extra_delays(self, model: Any, table: Any, freqs_mhz: FloatArray) -> list[DelayTerm]:
        delays = ExtraDelays(self.par, self._lines, np.array([toa.site_mjd for toa in self.toas]), freqs_mhz)
        pre_binary = delays.interstellar()
        seconds = _total(pre_binary) + self._dm_changes(model, table) * dispersion_per_dm(freqs_mhz)
        if self._at_barycentre.any():  # tempo2 takes those times to be free of dispersion
            in_pint = np.asarray(model.total_dm(table).value, dtype=float) * dispersion_per_dm(freqs_mhz)
            seconds = np.where(self._at_barycentre, -in_pint, seconds)
        if self._lines.troposphere:
            seconds += tropospheric_delay(model, table, self.notes)
        if np.any(seconds):  # these go before the binary delay, whose orbital phase depends on them
            model.components["SolarSystemShapiro"].delay_funcs_component.append(lambda *_: seconds * u.s)
        post_binary = jump_terms(self._jumps, self._lines, freqs_mhz)
        if any(name.startswith(("EXPEP", "GAUSEP")) for name in self._lines.emulated):
            post_binary += delays.events(model.get_barycentric_toas(table).to_value(u.day).astype(float))
        self._post_binary_delay = _total(post_binary) - flag_sum(self.toas, "radd")
        return pre_binary + post_binary

    def _dm_changes(self, model: Any, table: Any) -> FloatArray:
        """Return tempo2's DM for each TOA minus the DM that PINT's model gives it."""
        dm = float(model.DM.value or 0) if "DM" in model.params else 0.0
        changes = np.zeros(len(self.toas))
        if self._lines.tcb and not self._lines.dilated:  # PINT's conversion to TDB assumes DILATEFREQ
            changes += dm * float(IFTE_K**-2 - 1)
        windows = model.dmx_dm(table).value if "DispersionDMX" in model.components else 0.0
        if offsets := self._lines.emulated.get("DMMODEL"):  # which overrules the flags and DMX
            mean = dm if " ".join(offsets.fields[:1]).upper() == "DM" else self.par.as_float(offsets)
            return changes + mean - dm - windows
        replaced = np.array(["dm" in toa.line.flags for toa in self.toas])
        changes += np.where(replaced, flag_sum(self.toas, "dm") - dm - windows, 0.0)
        return changes + flag_sum(self.toas, "dmo")

    def phase_residuals(self, model: Any, phase: Any) -> FloatArray:
        fraction = phase.frac.value + flag_sum(self.toas, "padd") + [toa.phase_offset for toa in self.toas]
        fraction -= self._post_binary_delay * self._lines.spin_frequency
        emulated, par = self._lines.emulated, self.par
        steps = [
            (par.as_float(line, 1), int(par.as_float(line)))
            for line in self._lines.repeated
            if line.name == "PHASE"
        ]
        return phase_residuals(
            phase.int.value,
            fraction,
            self.toas,
            track=par.as_float(emulated["TRACK"]) if "TRACK" in emulated else 0.0,
            steps=[*self.tim.phase_steps, *steps],
            notes=self.notes,
        )

    def spin_frequency(self, model: Any, table: Any) -> FloatArray:
        return np.full(len(self.toas), model.F0.value)


def _total(terms: Sequence[DelayTerm]) -> FloatArray | float:
    return sum((term.value * term.column for term in terms if term.value), 0.0)
