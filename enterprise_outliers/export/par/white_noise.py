"""EFAC, EQUAD and ECORR, and their like for wideband DM measurements.

PINT and tempo2 agree on T2EFAC and T2EQUAD, but apply TNEQ in different orders. So an EQUAD in TempoNest's
convention is converted to the T2EQUAD that gives the same variance.
"""

import logging
from collections.abc import Iterator, Mapping

import numpy as np

from ..._types import BoolArray
from ...io.pulsars.noise_files.units import convert_equad, microseconds
from ...likelihoods.pta.noise.ecorr import NEGLIGIBLE_LOG10_ECORR
from .draft import PINT, TEMPO2, Draft
from .selectors import Selection

log = logging.getLogger(__name__)

#: tempo2 has room for this many lines of each kind, and does not check.
_TEMPO2_LIMITS = {"T2EFAC": 100, "T2EQUAD": 100, "ECORR": 50}
_NO_FLAG = (
    "no flag picks out exactly these TOAs. Give each TOA one flag that names its backend, and run again"
)


def add_white_noise(draft: Draft, ecorr_flag: str | None) -> None:
    first = len(draft.lines)
    for backend, rows in _each_backend(draft.backends()):
        _add_efac_and_equad(draft, backend, rows)
        _add_dm_errors(draft, backend, rows)
    for backend, rows in _each_backend(draft.backends(ecorr_flag)):
        _add_ecorr(draft, backend, rows)
    _add_dm_jumps(draft)
    kinds = ["T2EFAC", "T2EQUAD", "TNGlobalEF", "TNGlobalEQ", "ECORR", "DMEFAC", "DMEQUAD", "DMJUMP"]
    draft.lines[first:] = sorted(draft.lines[first:], key=lambda line: kinds.index(line.split()[0]))
    for kind, limit in _TEMPO2_LIMITS.items():
        if TEMPO2 in draft.programs and sum(line.split()[0] == kind for line in draft.lines) > limit:
            log.warning("The par file has more than the %d %s lines that tempo2 can read.", limit, kind)


def _each_backend(backends: np.ndarray) -> Iterator[tuple[str, BoolArray]]:
    """A parameter with no backend in its name belongs to the TOAs that have none, or else to all."""
    if "" not in backends:
        yield "", np.full(backends.size, True)
    for name in np.unique(backends).tolist():
        yield name, backends == name


def _label(backend: str, rows: BoolArray) -> str:
    return backend or ("all TOAs" if rows.all() else "the TOAs of no backend")


def _take(draft: Draft, backend: str, name: str) -> float | None:
    return draft.values.pop(f"{backend}_{name}" if backend else name, None)


def _add_efac_and_equad(draft: Draft, backend: str, rows: BoolArray) -> None:
    efac, t2, tn = (_take(draft, backend, name) for name in ("efac", "log10_t2equad", "log10_tnequad"))
    if efac is None and t2 is None and tn is None:
        return
    efac = 1.0 if efac is None else efac
    equads = [] if t2 is None else [t2]
    equads += [] if tn is None else [convert_equad(tn, efac, written="tn", wanted="t2")]
    equad = float(np.log10(sum(100.0**value for value in equads)) / 2) if equads else None
    values = {"T2EFAC": efac} | ({} if equad is None else {"T2EQUAD": microseconds(equad)})
    selection = draft.selectors.find(rows)
    what = f"the EFAC and EQUAD of {_label(backend, rows)}"
    if not rows.all() or (selection and selection.suits_tempo2):
        _add_selected(draft, what, selection, values)
        return
    # Without a common flag, each program has its own way to say "all TOAs", and passes over the other's.
    for kind, value in values.items():
        for selector in _without_flags(selection):
            draft.add(kind, selector, value, only=PINT)
    draft.add("TNGlobalEF", efac, only=TEMPO2)
    if equad is not None:
        draft.add("TNGlobalEQ", convert_equad(equad, efac, written="t2", wanted="tn"), only=TEMPO2)


def _without_flags(selection: Selection | None) -> list[str]:
    by_telescope = selection is not None and selection.selectors[0].startswith("tel ")
    return selection.selectors if selection and by_telescope else ["MJD 0 99999"]


def _add_ecorr(draft: Draft, backend: str, rows: BoolArray) -> None:
    ecorr = _take(draft, backend, "log10_ecorr")
    if ecorr is None:
        ecorr = _take(draft, f"basis_ecorr_{backend}" if backend else "basis_ecorr", "log10_ecorr")
    if ecorr is not None and ecorr > NEGLIGIBLE_LOG10_ECORR:
        selection = draft.selectors.find(rows, whole_epochs=True)
        if selection is None and rows.all():
            selection = Selection(["MJD 0 99999"], suits_tempo2=False)
        _add_selected(
            draft, f"the ECORR of {_label(backend, rows)}", selection, {"ECORR": microseconds(ecorr)}
        )


def _add_dm_errors(draft: Draft, backend: str, rows: BoolArray) -> None:
    efac, equad = _take(draft, backend, "dmefac"), _take(draft, backend, "log10_dmequad")
    values = ({} if efac is None else {"DMEFAC": efac}) | ({} if equad is None else {"DMEQUAD": 10**equad})
    if values:
        what = f"the DMEFAC and DMEQUAD of {_label(backend, rows)}"
        _add_selected(draft, what, draft.selectors.find(rows), values, only=PINT)
        draft.lacks("the noise of the DM measurements", "it fits the TOAs alone", TEMPO2)


def _add_dm_jumps(draft: Draft) -> None:
    """DMJUMPs that the par file fits belong to its timing model. Fixed ones are from an earlier noise fit."""
    names = [name for name in draft.values if name.endswith("_dmjump")]
    jumps = {name.removesuffix("_dmjump"): draft.values.pop(name) for name in names}
    own = [line for line in draft.par.lines if line.name == "DMJUMP"]
    if not jumps or PINT not in draft.programs or any(line.fields[3:4] == ("1",) for line in own):
        return
    draft.replaced |= {line.number for line in own}
    receivers = draft.backends("fe") if np.any(draft.backends("fe") != "") else draft.toas["backend"]
    for receiver, value in jumps.items():
        selection = draft.selectors.find(receivers == receiver)
        _add_selected(draft, f"the DMJUMP of {receiver}", selection, {"DMJUMP": value}, only=PINT)


def _add_selected(
    draft: Draft, what: str, selection: Selection | None, values: Mapping[str, float], only: str | None = None
) -> None:
    if selection is None:
        draft.lacks(what, _NO_FLAG)
        return
    if only is None and not selection.suits_tempo2:
        draft.lacks(what, _NO_FLAG, TEMPO2)
        only = PINT
    for kind, value in values.items():
        for selector in selection.selectors:
            draft.add(kind, selector, value, only=only)
