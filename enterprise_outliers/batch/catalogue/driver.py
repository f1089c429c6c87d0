"""A batch over a catalogue: one pass to screen or analyse every object, and one more for the candidates."""

import logging
import math
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import ExitStack
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..._text import count_of
from ..._version import __version__
from ...analysis.kinds.lightcurve import CANDIDATE_ODDS, LightCurveKind
from ...io.csv import write_rows
from ...io.lightcurves.options import as_names
from ...sampling.progress import Progress
from ...sampling.storage.output_files import REPORT_NAME
from ..executors.choice import ExecutorChoice
from ..executors.dispatch import outcomes_of
from ..executors.interface import Executor, ExecutorLost
from ..objects import CATALOGUE_FILES, TOP_FILES, BatchObject, catalogue_folder_name
from ..task import Call
from . import database
from .analysis import OUTLIER_COLUMNS, PARAMETER_COLUMNS, ObjectResults, analyse_objects, screen_objects
from .database import Database, Stage
from .options import CatalogueOptions
from .page import write_page
from .result import CatalogueResult
from .source import Entry, Source
from .tables import COLUMNS, Tables

log = logging.getLogger(__name__)

#: A task of the screen has objects with about this many points in all, which is a second or two of work.
_POINTS_PER_TASK = 5000
_LEAST_POINTS = 50  # what an object costs at least
_MOST_PRINTED, _MOST_WORKERS = 10, 100_000
_COST = "Each takes about a thousand times as long as its screen."


class _Chunk(NamedTuple):
    """The objects of one task, each with the key of its result."""

    entries: list[tuple[Entry, str]]
    with_folder: bool = False


def run_catalogue(
    source: Source, out: Path, options: CatalogueOptions, choice: ExecutorChoice, *, overwrite: bool
) -> CatalogueResult:
    """The caller holds the lock of `out`. The executor is opened only if there is something to do."""
    if overwrite:
        database.remove(out)
    named = as_names(options.folder_for)
    with ExitStack() as stack:
        stored = stack.enter_context(database.opened(out))

        @cache
        def executor() -> Executor:
            # If this run is cut short, the earlier tables must not pass for its own.
            for name in {*TOP_FILES, *CATALOGUE_FILES} - {database.FILE_NAME}:
                (out / name).unlink(missing_ok=True)
            typical = BatchObject("", LightCurveKind.name, (), settings={"chains": 1})  # for its memory
            return stack.enter_context(choice.open_for([typical] * min(source.count, _MOST_WORKERS)))

        passes = _Passes(stored, out, choice.run, executor, named)
        stored.start_listing()
        objects = count_of(source.count, "object")
        if options.screens:
            log.info("Screening %s.", objects)
        else:
            log.info("Analysing %s in full. %s --follow-up analyses only the best.", objects, _COST)
        passes.run("screen" if options.screens else "full", source.entries(), source.count, is_first=True)
        chosen = set(named) if options.screens else set()
        if options.follow_up:
            least = CANDIDATE_ODDS if options.min_odds is None else options.min_odds
            chosen |= stored.best_screened(least, options.max_candidates)
            if source.settings.get("odds") is False:
                log.warning(
                    "With --no-odds, the objects that are followed up get no Bayes factor, and so leave "
                    "candidates.csv. summary.csv keeps their screened_log10_bayes_factor."
                )
        if chosen:
            log.info("Analysing %s in full. %s", count_of(len(chosen), "object"), _COST)
            passes.run("full", (entry for entry in source.entries() if entry.name in chosen), len(chosen))
        return _write_outputs(stored, out)


class _Passes:
    def __init__(
        self,
        stored: Database,
        out: Path,
        run: str,
        executor: Callable[[], Executor],
        with_folders: Container[str],
    ) -> None:
        self._stored, self._out, self._run, self._executor = stored, out, run, executor
        self._with_folders, self._has_shown_notes, self._skipped = with_folders, False, 0

    def run(self, stage: Stage, entries: Iterable[Entry], count: int, *, is_first: bool = False) -> None:
        """Do the stage for each entry that lacks it. If a whole task fails, its objects go one by one."""
        self._skipped, done, started = 0, 0, time.monotonic()
        progress = Progress(
            "Screen" if stage == "screen" else "Full analysis", enabled=True, unit="object", log=log
        )
        chunks: Iterable[_Chunk] = self._chunks(stage, entries, is_first)
        while chunks:
            calls, chunks = ((chunk, self._call(stage, chunk)) for chunk in chunks), []
            try:
                for chunk, outcome in outcomes_of(calls, self._executor):
                    if outcome.cause and len(chunk.entries) > 1:
                        chunks += [_Chunk([pair]) for pair in chunk.entries]
                        continue
                    self._store(stage, chunk, outcome.returned or [ObjectResults({"cause": outcome.cause})])
                    done += len(chunk.entries)
                    minutes = (time.monotonic() - started) * (count - self._skipped - done) / done / 60
                    progress.show(self._skipped + done, count, f"about {math.ceil(minutes)} min to go")
            except ExecutorLost as error:
                raise OSError(0, str(error).rstrip("."), "the cluster") from error
        self._stored.commit()
        if self._skipped:
            log.info("%s had been done before.", count_of(self._skipped, "object"))

    def _chunks(self, stage: Stage, entries: Iterable[Entry], is_first: bool) -> Iterator[_Chunk]:
        held, points = [], 0
        for entry in entries:
            keys = entry.keys()
            if is_first:
                self._stored.list_object(entry.name, keys)
            key = keys[stage == "full"]
            with_folder = stage == "full" and (
                entry.name in self._with_folders or entry.settings.get("report", False)
            )
            is_missing = (
                with_folder and not (self._out / catalogue_folder_name(entry.name) / REPORT_NAME).exists()
            )
            if not is_missing and self._stored.is_done(entry.name, stage, key, with_folder=with_folder):
                self._skipped += 1
                continue
            held.append((entry, key))
            if stage == "full" or (points := points + max(entry.points, _LEAST_POINTS)) >= _POINTS_PER_TASK:
                yield _Chunk(held, with_folder)
                held, points = [], 0
        if held:
            yield _Chunk(held)

    def _call(self, stage: Stage, chunk: _Chunk) -> Call:
        entries, out = [entry for entry, _ in chunk.entries], str(self._out)
        work: tuple[Any, Any] = screen_objects, (entries,)
        if stage == "full":
            work = analyse_objects, (entries, out if chunk.with_folder else None)
        return Call(*work, out, self._run, __version__)

    def _store(self, stage: Stage, chunk: _Chunk, results: list[ObjectResults]) -> None:
        for (entry, key), found in zip(chunk.entries, results, strict=True):
            self._stored.add(entry.name, stage, key, found, has_folder=chunk.with_folder)
            if found.row.get("notes") and not self._has_shown_notes:
                self._has_shown_notes = True
                log.info(
                    "%s: %s. summary.csv has such notes on every object.", entry.name, found.row["notes"]
                )
        self._stored.commit()


def _write_outputs(stored: Database, out: Path) -> CatalogueResult:
    tables, result = Tables(stored), CatalogueResult(out)
    write_rows(out / "outliers.csv", ("name", *OUTLIER_COLUMNS), tables.details("outliers"))
    write_rows(out / "parameters.csv", ("name", *PARAMETER_COLUMNS), tables.details("parameters"))
    write_rows(out / "candidates.csv", COLUMNS, tables.candidates())
    write_rows(out / "summary.csv", COLUMNS, map(result.counted, tables.summary()))
    result.best = list(islice(tables.candidates(), _MOST_PRINTED))
    write_page(result, stored, tables)
    return result
