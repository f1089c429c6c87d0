"""From the files of an array to its likelihood."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from logging.handlers import BufferingHandler

import numpy as np
from numpy.dtypes import StringDType

from .._text import count_of, without_repeats
from ..analysis.kinds.pulsar import PulsarKind
from ..batch.inputs.settings import analysis_settings
from ..batch.objects import BatchObject
from ..errors import InputError
from ..io.pulsars.load import PulsarData
from ..likelihoods.array.likelihood import ArrayLikelihood
from ..likelihoods.pta.model.reading import PulsarSignals
from ..likelihoods.pta.noise.standard import NoiseModel
from ..outliers.model import outlier_options
from ..sampling.fork_pool import fork_pool
from ..sampling.progress import Progress
from ..sampling.workers import default_workers
from .memory import MemoryBudget
from .options import CommonOptions

log = logging.getLogger(__name__)

_Message = tuple[int, str]  # its level in the log, and its text
_MOST_FAILURES_LISTED = 30
#: Columns that would take gigabytes as text of a fixed width.
_LONG_TEXTS = ("flags", "observation", "tim_file")


@dataclass(frozen=True)
class ArrayInput:
    """All that defines an array's likelihood. Another machine builds the same one from it."""

    objects: Sequence[BatchObject]
    common: CommonOptions

    def likelihood(self, workers: int | None, *, progress: bool) -> ArrayLikelihood:
        """That without correlations. Raises one `InputError` that names every pulsar that cannot be used."""
        pulsars = sorted(self._read(workers, progress), key=lambda pulsar: pulsar.data.pulsar.name)
        _check_array(pulsars)
        times = np.concatenate([pulsar.data.pulsar.toas for pulsar in pulsars])
        common = self.common.signal(float(np.ptp(times)))
        signals = []
        for pulsar in pulsars:
            pulsar.model.place_in_array()
            (own,) = PulsarSignals.of(pulsar.model.pta)
            signals.append(own._replace(signals=[*own.signals, common(pulsar.model.setup.pulsar)]))
        array = ArrayLikelihood(signals, epoch_outliers=[bool(p.kind["epoch_outliers"]) for p in pulsars])
        for pulsar, likelihood in zip(pulsars, array.pulsars, strict=True):
            pulsar.kind.describe(likelihood, pulsar.data, pulsar.model)
            settings = pulsar.obj.settings.items()
            likelihood.outlier_options = {key: x for key, x in settings if key in outlier_options()}
        array.describe()
        return array

    def _read(self, workers: int | None, progress: bool) -> list["_Pulsar"]:
        failures = {obj.name: obj.cause for obj in self.objects if obj.action == "fail"}
        usable = [obj for obj in self.objects if obj.action != "fail"]
        budget = MemoryBudget(len(usable), self.common.common_frequencies)
        # Timing takes long. A feather file is read faster than a worker could hand it over.
        workers = min(workers or default_workers(len(usable)), sum(len(obj.files) > 1 for obj in usable))
        pulsars, bar = [], Progress("Reading", enabled=progress, unit="pulsar", log=log)
        messages: list[_Message] = []
        with fork_pool(_load, workers) as load_all:
            for done, (position, (data, logged)) in enumerate(load_all(usable), start=1):
                obj = usable[position]
                if not isinstance(data, InputError):
                    budget.add(data)
                try:
                    if isinstance(data, InputError):
                        raise data
                    with _collected_messages(logged):
                        pulsars.append(_Pulsar(obj, kind := _kind(obj), data, kind.noise_model(data)))
                except InputError as error:
                    failures[obj.name] = str(error)
                messages += logged
                bar.show(done, len(usable))
        for level, own in groupby(sorted(messages), key=lambda message: message[0]):
            for text in without_repeats(text for _, text in own):
                log.log(level, "%s", text)
        if failures:
            lines = [f"\n  {name}: {failures[name]}" for name in sorted(failures)]
            if len(lines) > _MOST_FAILURES_LISTED:
                lines[_MOST_FAILURES_LISTED:] = [f"\n  ... and {len(lines) - _MOST_FAILURES_LISTED} more"]
            raise InputError(
                f"{len(failures)} of {count_of(len(self.objects), 'pulsar')} cannot be used, so nothing was "
                f"sampled. Mend each, or leave it out with --exclude.{''.join(lines)}"
            )
        return pulsars


@dataclass(frozen=True)
class _Pulsar:
    obj: BatchObject
    kind: PulsarKind
    data: PulsarData
    model: NoiseModel


def _kind(obj: BatchObject) -> PulsarKind:
    if obj.kind != PulsarKind.name:
        raise InputError(f"{obj.files[0]} is not a pulsar's feather, par or tim file.")
    kind = analysis_settings(PulsarKind, obj.settings)[0]
    assert isinstance(kind, PulsarKind)
    return kind


def _load(obj: BatchObject) -> tuple[PulsarData | InputError, list[_Message]]:
    """The data or what is wrong with them, and what was logged."""
    logged: list[_Message] = []
    try:
        with _collected_messages(logged):
            data = _kind(obj).load(obj.files)
        if not np.isclose(np.linalg.norm(data.pulsar.pos), 1):
            raise InputError(f"{obj.files[0]} gives no position on the sky, which the correlations need.")
    except InputError as error:
        return InputError(str(error)), logged
    for name in data.table.keys() & _LONG_TEXTS:
        data.table[name] = data.table[name].astype(StringDType())
    return data, logged


@contextmanager
def _collected_messages(messages: list[_Message]) -> Iterator[None]:
    """Hold back what is logged, since a release's pulsars all repeat the same few lines."""
    logger, handler = logging.getLogger("enterprise_outliers"), BufferingHandler(sys.maxsize)
    before, logger.handlers, logger.propagate = (logger.handlers, logger.propagate), [handler], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before
        messages += [(record.levelno, record.getMessage()) for record in handler.buffer]


def _check_array(pulsars: list[_Pulsar]) -> None:
    if len(pulsars) < 2:
        raise InputError(
            f"A search needs two or more pulsars, and there is only {pulsars[0].obj.name}. Give a folder of "
            "them, or use `run` for this one."
        )
    for number, first in enumerate(pulsars):
        for second in pulsars[:number]:
            one, other = first.data.pulsar, second.data.pulsar
            # A pulsar has a B name and a J name, and is in several releases. Neighbours in a cluster differ
            # in their spin.
            periods = first.data.metadata["spin_period"] or 0.0, second.data.metadata["spin_period"] or 0.0
            is_same = np.linalg.norm(one.pos - other.pos) < 1e-5 and np.isclose(*periods, rtol=1e-4, atol=0)
            if is_same or one.name == other.name:
                raise InputError(
                    f"{second.obj.files[0]} and {first.obj.files[0]} are the same pulsar, whose noise would "
                    "pass for a correlated signal. Leave one out with --exclude."
                )
