"""Time a pulsar with tempo2, through libstempo."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ..par import ParFile
from ..pulsar import Pulsar, as_pulsar, flag_columns
from ..tim import Toa


def time_with_tempo2(par: ParFile, toas: Sequence[Toa]) -> Pulsar:
    try:
        import libstempo
    except ImportError as error:
        raise InputError(
            f"--timing-package tempo2 needs tempo2 and libstempo ({error}). Install both with "
            "`conda install -c conda-forge libstempo`, or build tempo2, set TEMPO2 and run "
            "`pip install 'enterprise-outliers[tempo2]'`. PINT, the default, needs nothing more."
        ) from error
    from enterprise.pulsar import Tempo2Pulsar

    with tempfile.TemporaryDirectory() as folder:
        par_path, tim_path = Path(folder, "pulsar.par"), Path(folder, "pulsar.tim")
        par_path.write_text(par.with_jumps(par.lines, {toa.jump for toa in toas} - {0}), encoding="utf-8")
        tim_path.write_text(plain_tim(toas), encoding="utf-8")
        timed = libstempo.tempopulsar(str(par_path), str(tim_path), maxobs=len(toas) + 100)
    pulsar = as_pulsar(Tempo2Pulsar(timed, sort=False))
    if pulsar.toas.size != len(toas):
        raise InputError(f"{toas[0].file.text.path}: tempo2 read {pulsar.toas.size} of its {len(toas)} TOAs.")
    pulsar.spin_period = float(1 / timed["F0"].val)
    pulsar.flags |= flag_columns([{"name": toa.line.name} for toa in toas])
    return pulsar


def plain_tim(toas: Sequence[Toa]) -> str:
    """Just the TOAs to analyse, in their order, so that tempo2's rows are known to be ours."""
    lines, seconds = ["FORMAT 1", "MODE 1"], 0.0
    for toa in toas:
        line = toa.line
        if toa.seconds != seconds:
            lines.append(f"TIME {toa.seconds - seconds!r}")
            seconds = toa.seconds
        # A fixed name, because tempo2 takes a dash in one for a flag.
        words = [" toa", repr(line.freq_mhz), f"{line.day}.{line.decimals}", f"{toa.error_us:.9f}", line.site]
        words += [line.flag_text] if line.flag_text else []
        words += [f"-padd {toa.turns:.9f}"] if toa.turns else []
        words += [f"-tim_jump {toa.jump}"] if toa.jump else []
        lines.append(" ".join(words) + " ")
    return "\n".join(lines) + "\n"
