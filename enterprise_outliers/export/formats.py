"""Export a stored run in any of the formats at once."""

import logging
import os
from pathlib import Path

from ..errors import InputError
from ..sampling.result import load_result
from ..sampling.storage.store import FILE_NAME
from .destinations import ProtectedFiles, write_files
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
    if not Path(results, FILE_NAME).exists() and (runs := sorted(Path(results).glob(f"*/{FILE_NAME}"))):
        raise InputError(f"{results} holds a batch of runs. Export one at a time, such as {runs[0].parent}.")
    result = load_result(results)
    for message in result.warnings:
        log.warning("%s: %s", results, message)
    files: list[tuple[Path, bytes | None]] = []
    if par:
        files.append((Path(par), par_with_noise(result, source_par(result, results, from_par), dialect)))
    if ptmcmc:
        files += chain_folder(result, Path(ptmcmc)).items()
    if netcdf:
        files.append((Path(netcdf), netcdf_file(result)))
    write_files(files, ProtectedFiles.of(result, Path(results), from_par), overwrite=overwrite)
    return asked
