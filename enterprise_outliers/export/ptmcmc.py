"""A chain folder as PTMCMCSampler and enterprise_extensions leave it, for la_forge and `compare`."""

import io
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._text import printable, some_of
from ..errors import InputError
from ..sampling.result import Result
from .noise_terms import noise_terms
from .priors import prior_descriptions

log = logging.getLogger(__name__)

#: A reader would take these in place of ours, or for a part of the same run.
_OTHER_RUNS_FILES = ("chain.fits", "chain_1.0.txt", "jumps.txt")
_NO_LIKELIHOOD = (
    "The last four columns of chain_1.txt, lnpost and lnlike among them, are zeros: the Gibbs sampler "
    "computes no such values. Use medians, not la_forge's get_map_param."
)


def chain_folder(result: Result, folder: Path) -> dict[Path, bytes | None]:
    """The content of each file, or None for one that only another run would have."""
    if not result.samples:
        raise InputError("The run sampled no parameter, so there is no chain for --ptmcmc.")
    for name in _OTHER_RUNS_FILES:
        if os.path.exists(folder / name):
            raise InputError(f"{folder} holds {name} of another sampler's run. Give --ptmcmc a new folder.")
    # One chain after another: interleaved, they would hide their autocorrelation from la_forge.
    draws = np.column_stack([values.ravel() for values in result.samples.values()])
    names, priors = _plain_names(result.samples), prior_descriptions(result).values()
    chain, covariance = io.BytesIO(), io.BytesIO()
    # Not NaN, on which la_forge's plot_chains fails.
    np.savetxt(chain, np.pad(draws, ((0, 0), (0, 4))), fmt="%.17g", delimiter="\t")
    np.save(covariance, np.atleast_2d(np.cov(draws, rowvar=False, bias=True)))
    files = {
        "pars.txt": _text(names),
        "priors.txt": _text(
            f"{name}:{' '.join(text.split())}" for name, text in zip(names, priors, strict=True)
        ),
        "runtime_info.txt": _text(_runtime_info(result)),
        "cov.npy": covariance.getvalue(),
        "fourier_components.txt": _text(map(repr, _red_noise_frequencies(result))) or None,
        "chain_1.txt": chain.getvalue(),  # last: whoever finds it finds the others too
    }
    log.info("%s The warm-up is already dropped, so burn=0 is safe.", _NO_LIKELIHOOD)
    return {folder / name: content for name, content in files.items()}


def _plain_names(names: Iterable[str]) -> list[str]:
    """la_forge reads a name as one word of ASCII, up to any `#`."""
    plain: dict[str, str] = {}
    for name in names:
        word = re.sub(r"[^!-~]|#", "_", name)
        while word in plain.values() or (word != name and word in names):
            word += "_"
        plain[name] = word
    if changed := [f"{name} is {word}" for name, word in plain.items() if name != word]:
        log.warning("In pars.txt, so that la_forge can read it, %s.", some_of(changed))
    return list(plain.values())


def _runtime_info(result: Result) -> list[str]:
    fields = {"name": result.metadata.get("name"), **result.settings, "converged": result.converged}
    return [
        f"enterprise_outliers v{result.version}",
        *(f"{key} : {value}" for key, value in fields.items()),
        *(f"{name}:Constant={value}" for name, value in result.metadata.get("constants", {}).items()),
        "",
        f"The rows are {result.chains} chains of {result.sweeps} draws, one after another, without warm-up.",
        _NO_LIKELIHOOD,
        *(f"Warning: {message}" for message in result.warnings),
    ]


def _red_noise_frequencies(result: Result) -> list[float]:
    """In Hz, if the run recorded its model."""
    if not (term := (noise_terms(result) or {}).get("red_noise")):
        return []
    span = 86400 * float(term.get("span_days") or np.ptp(result.data["mjd"]))
    spaced = np.geomspace if term.get("logf") else np.linspace
    return list(spaced(1 / span, term["frequencies"] / span, term["frequencies"]).tolist())


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{printable(line)}\n" for line in lines).encode("ascii", "backslashreplace")
