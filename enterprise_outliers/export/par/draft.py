"""The noise lines of a par file while they are being put together."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._text import listing
from ..._types import BoolArray
from ...io.pulsars.dialect import choose_dialect
from ...io.pulsars.par.lines import ParFile
from ...io.pulsars.run_inputs import toa_rows
from ...likelihoods.pta.noise.pulsar_setup import NO_FLAG
from ...sampling.result import Result
from .selectors import ToaSelectors

log = logging.getLogger(__name__)

PINT, TEMPO2 = "PINT", "tempo2"


class Draft:
    """Each writer takes the values that it has lines for, so that what is left over can be reported.

    Args:
        result: a pulsar's run.
        par: the file that is copied.
        dialect: the only program to write for, "pint" or "tempo2". By default the lines suit both.
        backend_flag: the flag that defined the run's backends, if it was told one.
    """

    def __init__(self, result: Result, par: ParFile, dialect: str | None, backend_flag: str | None) -> None:
        self.par = par
        self.programs = [name for name in (PINT, TEMPO2) if dialect in (None, name.lower())]
        #: The program by whose rules the run read the par file.
        self.run_dialect: str = result.metadata.get("dialect") or choose_dialect(par).name
        self.toas = toa_rows(result.data)[1]
        self._backend_flag = backend_flag
        self.selectors = ToaSelectors(self.toas, backend_flag)
        #: The medians and fixed values that no line holds yet, without the pulsar's name.
        self.values: dict[str, Any] = {
            name.removeprefix(f"{result.metadata['name']}_"): value
            for name, value in result.noise_dict().items()
        }
        self.lines: list[str] = []
        #: The numbers of the lines of `par` that these replace, besides its noise lines.
        self.replaced: set[int] = set()
        self._missing: dict[tuple[str, str], list[str]] = {}

    def add(self, *words: str | float, only: str | None = None) -> None:
        """Add a line. If `only` one program reads it, it is left out of a file for the other."""
        if only is None or only in self.programs:
            self.lines.append(" ".join(word if isinstance(word, str) else f"{word:.7g}" for word in words))

    def take_term(self, key: str, term: Mapping[str, Any]) -> dict[str, Any]:
        """A term's settings, with the values of its parameters in place of their priors."""
        names = {*term, "log10_A", "gamma", "idx", "log10_rho"}
        taken = {name: self.values.pop(f"{key}_{name}") for name in names if f"{key}_{name}" in self.values}
        return {**term, **taken}

    def backends(self, flag: str | None = None) -> np.ndarray:
        """Each TOA's backend by this flag, or by default that of the white noise."""
        if (flag or self._backend_flag) == NO_FLAG:
            return np.full(self.toas["mjd"].size, "")
        return self.selectors.values_of(f"-{flag.lstrip('-')}") if flag else self.toas["backend"]

    def rows_of(self, term: Mapping[str, Any]) -> BoolArray:
        """The TOAs of the backend that a term is confined to, or else all."""
        if "backend" not in term:
            return np.full(self.toas["mjd"].size, True)
        flag = term.get("backend_flag")
        return np.asarray((self.backends(flag) if flag else self.toas["backend"]) == term["backend"])

    def lacks(self, what: str, reason: str, program: str | None = None) -> None:
        """Note a part of the model that one program, or by default either, will not get from the file."""
        if program is None or program in self.programs:
            subject = f"{program} will not get" if program else "The par file leaves out"
            self._missing.setdefault((subject, reason), []).append(what)

    def warn_of_missing(self) -> None:
        for name in self.values:
            self.lacks(name, "no line is known for it")
        for (subject, reason), parts in self._missing.items():
            log.warning("%s %s: %s.", subject, listing(dict.fromkeys(parts), len(parts)), reason)
