"""What the tempo2 program makes of a par and a tim file, to set our reading beside."""

import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

_ROW = r"ROW {sat} {freq} {err} {pre} {post} {del}\n"
_NOISE = re.compile(r"(T2)?E(FAC|QUAD|CORR)|RNAMP|RNIDX|TN(?!CHROMIDX|SHAPELET)\w+", re.IGNORECASE)
# tempo2 otherwise spends most of a short run in growing and shrinking its heap.
_ENVIRONMENT = {"MALLOC_TOP_PAD_": str(2**28), "MALLOC_TRIM_THRESHOLD_": str(2**30)}


@dataclass(frozen=True)
class Timed:
    """The TOAs that tempo2 fits, in the order of the files. Residuals and errors are in seconds."""

    mjd: np.ndarray
    freq_mhz: np.ndarray
    errors: np.ndarray
    before_fit: np.ndarray
    after_fit: np.ndarray


def find_tempo2() -> Path | None:
    """The program, in $TEMPO2_PREFIX or on the PATH. It needs $TEMPO2 too."""
    prefix = os.environ.get("TEMPO2_PREFIX")
    found = shutil.which("tempo2", path=prefix and os.path.join(prefix, "bin"))
    return Path(found) if found and "TEMPO2" in os.environ else None


def call_tempo2(
    arguments: list[str], folder: Path, *, most_toas: int = 20_000
) -> subprocess.CompletedProcess:
    command = [str(find_tempo2()), "-npsr", "1", "-nobs", str(most_toas), *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | _ENVIRONMENT, input="", capture_output=True, text=True
    )


def run_tempo2(
    par: Path, tim: Path, *, ephemeris: str | None = None, most_toas: int = 20_000, noise: bool = False
) -> Timed:
    """The par file's noise lines are left out unless `noise` is true. `ephemeris` replaces its EPHEM."""
    lines = [x for x in par.read_text().splitlines() if noise or not _NOISE.fullmatch([*x.split(), ""][0])]
    lines += [f"EPHEM {ephemeris}"] if ephemeris else []
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "pulsar.par").write_text("\n".join([*lines, ""]))
        arguments = ["-output", "general2", "-s", _ROW, "-f", "pulsar.par", str(tim.absolute())]
        said = call_tempo2(arguments, Path(scratch), most_toas=most_toas)
    rows = np.array([line.split()[1:] for line in said.stdout.splitlines() if line[:4] == "ROW "], float)
    if said.returncode or not rows.size:
        raise RuntimeError(f"tempo2 cannot time {par}: {said.stdout[-500:]} {said.stderr[-500:]}")
    mjd, freq, error, before, after, _ = rows[rows[:, -1] == 0].T
    return Timed(mjd, freq, error * 1e-6, before, after)


def fitted_out(residuals: np.ndarray, pulsar: Any) -> np.ndarray:
    """What a weighted fit of the pulsar's timing model leaves, in units of each TOA's error."""
    design = pulsar.Mmat / pulsar.toaerrs[:, None]
    design /= np.linalg.norm(design, axis=0)
    scaled = residuals / pulsar.toaerrs
    return scaled - design @ np.linalg.lstsq(design, scaled, rcond=None)[0]
