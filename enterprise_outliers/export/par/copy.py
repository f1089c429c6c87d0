"""Find the run's par file, and put new noise lines in the place of its own."""

import logging
import os
import re
from pathlib import Path

from ..._text import count_of
from ...errors import InputError
from ...io.pulsars.par.lines import PULSAR_NAME, ParFile, read_par, without_noise
from ...io.pulsars.run_inputs import recorded_par
from ...likelihoods.pta.noise.process import DEFAULT_FREQUENCIES
from ...sampling.result import Result
from ..noise_terms import noise_terms, standard_processes
from .delays import DELAYS
from .draft import PINT, TEMPO2, Draft
from .processes import PREFIXES, add_process
from .weights import add_weighting
from .white_noise import add_white_noise

log = logging.getLogger(__name__)

#: Solar-wind noise, which the timing packages are given but do not apply to the residuals.
_OTHER_NOISE = re.compile("TDSW|SWGP")


def source_par(result: Result, place: str, given: str | None) -> ParFile:
    """The par file to copy: the `given` one, or else the one that the run in `place` read."""
    if result.metadata.get("kind") != "pulsar":
        raise InputError(f"{place} is not the analysis of one pulsar, so there is no par file to write.")
    recorded = recorded_par(result.metadata)
    if given is not None:
        par = read_par(Path(given))
        if not par.confirms_pulsar(name := result.metadata["name"]):
            log.warning(
                "%s is for %s, but the run is of %s. Check that these are two names of one pulsar.",
                *(given, par.value(*PULSAR_NAME), name),
            )
        if recorded and par.text.sha256 != recorded["sha256"]:
            log.warning(
                "%s differs from the par file that the run read, so the noise may not suit it.", given
            )
        return par
    if recorded is None:
        raise InputError(f"{place} was not made from a par file. Name the one to copy with --from-par FILE.")
    path = recorded["path"]
    if not os.path.isfile(path):
        raise InputError(f"{path}, which the run read, is no longer there. Name it with --from-par FILE.")
    par = read_par(Path(path))
    if par.text.sha256 != recorded["sha256"]:
        raise InputError(
            f"{path} has changed since the run. Name the par file to copy with --from-par FILE, which may be "
            "this one, or run the analysis again."
        )
    return par


def par_with_noise(result: Result, par: ParFile, dialect: str | None) -> bytes:
    """The content of the copy. Whatever a program will not get from it is logged as a warning."""
    recorded = noise_terms(result)
    terms = standard_processes(result, DEFAULT_FREQUENCIES) if recorded is None else recorded
    if terms and recorded is None:
        log.warning(
            "A run on your own PTA does not record its Fourier bases. The par file takes %s to have "
            "enterprise's usual ones, with %d frequencies: correct its lines if they do not.",
            *(" and ".join(terms), DEFAULT_FREQUENCIES),
        )
    if result.model == "t":
        log.warning(
            "Under the model t, EFAC and EQUAD scale a law with wide tails. A refit's chi-square is high."
        )
    draft = Draft(result, par, dialect, terms.get("white_noise", {}).get("backend_flag"))
    add_weighting(draft, result.metadata.get("inputs", [])[1:])
    add_white_noise(draft, terms.get("ecorr", {}).get("backend_flag"))
    for key, term in terms.items():
        if term["kind"] in PREFIXES:
            add_process(draft, key, term)
        elif term["kind"] in DELAYS:
            DELAYS[term["kind"]](draft, key, term)
        elif term["kind"] not in ("white_noise", "ecorr", "timing_model"):
            draft.lacks(key, "no line is known for it")
    draft.warn_of_missing()
    _warn_of_units(draft)
    return _spliced(par, draft.lines, _noise_line_numbers(par) | draft.replaced)


def _warn_of_units(draft: Draft) -> None:
    """With no UNITS line, PINT takes TDB and tempo2 takes TCB, unless it is told to imitate tempo."""
    par = draft.par
    as_tempo = par.value("EPHVER") == "2" or any(line.name == "TEMPO1" for line in par.lines)
    is_tcb = draft.run_dialect == "tempo2" or par.value("EPHVER") == "5"
    if not (par.value("UNITS") or as_tempo) and (other := PINT if is_tcb else TEMPO2) in draft.programs:
        log.warning(
            "The par file has no UNITS line, so %s will misread its timing model. For that program, "
            "add UNITS %s.",
            *(other, "TCB and convert the file with tcb2tdb" if is_tcb else "TDB"),
        )


def _noise_line_numbers(par: ParFile) -> set[int]:
    """Those that the run ignored, but for TNsubtractRed and its like, which only set what tempo2 shows."""
    kept = {line.number for line in without_noise(par, [])}
    noise = (line for line in par.lines if line.number not in kept or _OTHER_NOISE.match(line.name))
    return {line.number for line in noise if "SUBTRACT" not in line.name}


def _spliced(par: ParFile, new: list[str], old: set[int]) -> bytes:
    """The new lines go where the first old one was, or else after the last parameter."""
    log.info("Wrote %s in place of the par file's %d.", count_of(len(new), "noise line"), len(old))
    lines = par.text.lines
    found = re.search(r"\r\n|\r|\n", lines[0])
    ending = found[0] if found else "\n"
    split = min(old) - 1 if old else par.lines[-1].number
    before = "".join(lines[:split])
    after = "".join(line for number, line in enumerate(lines[split:], start=split + 1) if number not in old)
    if new and before and not before.endswith(("\r", "\n")):
        before += ending
    return par.text.encode([before, *(line + ending for line in new), after])
