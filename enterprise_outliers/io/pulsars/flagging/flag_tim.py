"""Write a run's cuts and outlier probabilities into copies of its tim files, as pint_pal's flags."""

import logging
import os
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...._files import plain_name
from ...._text import count_of, some_of
from ....errors import InputError
from ....likelihoods.pta.events.candidates import EventScan
from ....sampling.result import Result
from ...destinations import ProtectedFiles, write_files
from ..run_inputs import toa_rows
from ..tim.includes import TimFile
from .copies import copy_contents, copy_paths
from .cuts import choose_cuts, probability_flags
from .event_warnings import cuts_inside_events
from .local_parameters import emptied_parameters
from .options import FlagOptions
from .outlier_flags import add_outlier_flags, remove_outlier_flags
from .runs import PulsarRun, pulsar_runs
from .tim_files import read_analysed_toas, recorded_tims, tims_by_pulsar

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FlaggingSummary:
    """What ``flag_tim`` wrote."""

    #: The copies of the top-level tim files. The copies of included files are written next to them.
    paths: list[Path]
    #: How many TOAs were analysed, and how many of them got each ``-cut``.
    analysed: int
    cuts: dict[str, int]

    @property
    def kept(self) -> int:
        return self.analysed - sum(self.cuts.values())


def flag_tim(
    result: Result | str | os.PathLike[str],
    *tims: str | os.PathLike[str],
    out: str | os.PathLike[str],
    threshold: float = FlagOptions.threshold,
    maxout: float = FlagOptions.maxout,
    epoch_threshold: float = FlagOptions.epoch_threshold,
    comment: bool = FlagOptions.comment,
    overwrite: bool = False,
    events: EventScan | None = None,
    pulsar: str | None = None,
) -> FlaggingSummary:
    """Copy the analysed tim files to ``out``, with each TOA's outlier probability and the cuts.

    Three rules cut TOAs, and a value of 1 turns any of them off.

    Args:
        result: a finished run or search, its folder, or the folder of a batch.
        tims: the tim files. They default to those that the run read.
        out: the name of the copy if there is one tim file, or a folder.
        threshold: a TOA is cut if its outlier probability is above this.
        maxout: a whole observation is cut if outliers make up this fraction of it, or more.
        epoch_threshold: a whole epoch is cut if its probability is above this.
        comment: whether cut TOAs are also commented out. PINT and tempo2 ignore the ``-cut`` flag itself.
        overwrite: whether existing files in `out` may be replaced.
        events: a scan from `find_events`. Cuts inside its candidates are warned of. It defaults to the
            one in the run's folder.
        pulsar: for a search or a batch, the one pulsar to flag. By default it is those of `tims`, or else
            all. The copies of several pulsars go into a folder for each.
    """
    for name, value in (("threshold", threshold), ("maxout", maxout), ("epoch threshold", epoch_threshold)):
        if not 0 <= value <= 1:
            raise InputError(f"The {name} is {value:g}. It must be a fraction from 0 to 1, such as 0.1.")
    options = FlagOptions(
        threshold=threshold, maxout=maxout, epoch_threshold=epoch_threshold, comment=comment
    )
    runs, out = pulsar_runs(result, pulsar), os.fspath(out)
    chosen = tims_by_pulsar(runs, [Path(path) for path in tims])
    several = len(chosen) > 1
    if several and (os.path.isfile(out) or out.lower().endswith(".tim")):
        raise InputError(
            f"{out} is one file, and there are {len(chosen)} pulsars. Name a folder, or one --pulsar."
        )
    if several and events:
        raise InputError("events is the scan of one pulsar. Say which with the argument pulsar.")

    copies, protected = {}, ProtectedFiles()
    for name, paths in chosen.items():
        place = os.path.join(out, plain_name(name), "") if several else out
        copies[name] = _flagged_copy(runs[name](), paths, place, options, events, protected)
    files = [file for copy in copies.values() for file in copy.contents.items()]
    write_files(files, protected, overwrite=overwrite)

    for name, copy in copies.items():
        for message in copy.warnings:
            log.warning("%s", f"{name}: {message}" if several else message)
    roots = [path for copy in copies.values() for path in copy.roots]
    if included := [os.fspath(path.parent) for path, _ in files if path not in roots]:
        log.info("Copied %s into %s.", count_of(len(included), "included file"), some_of(included, limit=3))
    cuts = [cut for copy in copies.values() for cut in copy.cuts]
    return FlaggingSummary(roots, len(cuts), dict(Counter(filter(None, cuts)).most_common()))


class _FlaggedCopy(NamedTuple):
    """One pulsar's files, before they are written."""

    contents: dict[Path, bytes]
    #: Those that no other includes.
    roots: list[Path]
    #: The -cut of each TOA that was analysed, or None.
    cuts: list[str | None]
    warnings: list[str]


def _flagged_copy(
    run: PulsarRun,
    tims: list[Path],
    out: str,
    options: FlagOptions,
    events: EventScan | None,
    protected: ProtectedFiles,
) -> _FlaggedCopy:
    """All that is read is added to `protected`."""
    result, warnings = run.result, list[str]()
    is_toa, table = toa_rows(result.data)
    tim, toas = read_analysed_toas(tims or recorded_tims(run), table, result.metadata)
    protected.add_run(result, run.place)
    protected.add(*(file.path for file in tim.tree.files))
    probabilities = probability_flags(result, is_toa, toas)
    cuts = choose_cuts(result, toas, probabilities, options, warnings)

    edits: dict[TimFile, dict[int, str]] = defaultdict(dict)
    for row, toa in enumerate(toas):
        line = remove_outlier_flags(toa.text)
        values = {name: column[row] for name, column in probabilities.items()}
        edits[toa.file][toa.number] = add_outlier_flags(
            line, toa.line.format, values, cuts[row], comment=options.comment
        )

    if scan := events or run.place:
        warnings += cuts_inside_events(scan, cuts.astype(bool))
    untouched = [toa for toa in tim.cut if toa.number not in edits[toa.file] and not toa.commented]
    if untouched and options.comment:
        warnings.append(
            f"Left alone {count_of(len(untouched), 'TOA')} that had -cut before and no comment mark, which "
            "plain PINT does not drop."
        )
    warnings += emptied_parameters(result.metadata, table, cuts.astype(bool))
    paths = copy_paths(tim.tree, out)
    roots = [paths[root] for root in tim.tree.roots]
    return _FlaggedCopy(copy_contents(paths, edits), roots, cuts.tolist(), warnings)
