"""Export a stored run in any of the formats at once."""

import logging
import os
from pathlib import Path

from ..errors import InputError
from ..io.batch_runs import batch_runs
from ..io.destinations import ProtectedFiles, write_files
from ..sampling.parts import part_names
from ..sampling.result import Result, load_result, pulsar_result
from .netcdf import netcdf_file
from .par.copy import par_with_noise, source_par
from .ptmcmc import chain_folder

log = logging.getLogger(__name__)


def export_run(
    results: str,
    *,
    par: str | None = None,
    ptmcmc: str | None = None,
    netcdf: str | None = None,
    from_par: str | None = None,
    dialect: str | None = None,
    pulsar: str | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write the formats that are given a path, and return those paths. If one is refused, none is written.

    The keywords are the options of `enterprise-outliers export`.
    """
    asked = [path for path in (par, ptmcmc, netcdf) if path is not None]
    if not asked or not all(asked):
        raise InputError("Say what to write, and where: --par FILE, --ptmcmc FOLDER or --netcdf FILE.")
    if par is None and (from_par or dialect):
        raise InputError("--from-par and --dialect apply to a par file. Name its copy with --par FILE.")
    if folders := [path for path in (par, netcdf) if path and path.endswith(("/", os.sep))]:
        raise InputError(f"{folders[0]} is a folder, where a file should go. Name a file.")
    if runs := batch_runs(results, pulsar):
        if pulsar is None:
            raise InputError(
                f"{results} holds a batch of runs. Export one at a time, such as {next(iter(runs.values()))}."
            )
        results, pulsar = str(runs[pulsar]), None
    whole = load_result(results)
    result = _chosen(whole, results, pulsar, needs_one=par is not None)
    for message in result.warnings:
        log.warning("%s: %s", results, message)
    files: list[tuple[Path, bytes | None]] = []
    if par:
        files.append((Path(par), par_with_noise(result, source_par(result, results, from_par), dialect)))
    if ptmcmc:
        files += chain_folder(result, Path(ptmcmc)).items()
    if netcdf:
        files.append((Path(netcdf), netcdf_file(result)))
    protected = ProtectedFiles({entry.get("sha256") for entry in whole.metadata.get("inputs", [])})
    protected.add_run(whole, Path(results))
    protected.add(*[from_par] if from_par else [])
    write_files(files, protected, overwrite=overwrite)
    return asked


def _chosen(result: Result, place: str, pulsar: str | None, *, needs_one: bool) -> Result:
    """The whole of a run, or one pulsar of a search."""
    if pulsar is None:
        if needs_one and (names := part_names(result.metadata)):
            raise InputError(
                f"{place} holds {len(names)} pulsars. Say whose par file, as --pulsar {names[0]}."
            )
        return result
    part = pulsar_result(result, pulsar)
    if needs_one and result.metadata.get("common"):
        log.warning(
            "The par file has only the pulsar's own noise, and not the common process, so a fit with it will "
            "find slow noise left over. For all of the noise, export a `run` of this pulsar."
        )
    return part
