"""Light curves: one file or table for each survey of an object."""

from __future__ import annotations

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._options import OptionGroup, option, options_of
from ..._types import PathLike
from ...errors import InputError
from ...io.lightcurves import LightCurveData, load_lightcurve
from ...io.lightcurves.options import ReaderOptions
from ...likelihoods.photometry import LightCurvePriors, PhotometryLikelihood
from ...likelihoods.photometry.choices import NOISE_PARAMETERS
from ...likelihoods.photometry.options import DEFAULT_NOISE, ModelOptions, PriorOptions
from ...likelihoods.photometry.periods import describe_period
from ...likelihoods.photometry.priors import RANGE_NAMES
from ...sampling.limits import MIB
from .base import DataKind, InputIdentity, ObjectFiles, file_checksum

if TYPE_CHECKING:
    from ...sampling.result import Result
    from ...simulate import Injection, LightCurveSimulator
    from ...simulate.simulator import Simulator, Truth
    from ..sampler_settings import SamplerSettings

log = logging.getLogger(__name__)

#: The columns of the reader's table that the likelihood takes.
_COLUMNS = ("mjd", "value", "error", "survey")
#: Raise this when the reader comes to take any file differently. A batch then checks its finished objects.
_READER_VERSION = "light-curve reader 2"
_NOT_DATA = (
    ".md", ".rst", ".toml", ".json", ".yaml", ".yml", ".py", ".ipynb", ".sh", ".sbatch", ".log", ".out",
    ".png", ".jpg", ".pdf", ".html", "~",
)  # fmt: skip
_MOST_SURVEYS = 12
#: An object is a candidate if the log10 Bayes factor for its sinusoid is above this.
CANDIDATE_ODDS = 1.0


@dataclass(frozen=True, kw_only=True)
class OddsOptions:
    odds: bool = option(True, "the Bayes factor for a sinusoid")
    checks: bool | None = option(
        None,
        "test the sinusoid: its false-alarm probability, other noise, harmonics, and whether the bands agree",
        default_help=f"for a catalogue's objects with log10 odds above {CANDIDATE_ODDS:g}",
    )
    null_simulations: int = option(400, "the simulations for that false-alarm probability", minimum=50)


class LightCurveKind(DataKind):
    name = command = "lightcurve"
    noun = "light curve"
    epochs_noun = "visits"
    files_help = "the light curves of one object"
    batch_columns = (
        *("period_days", "amplitude", "log10_bayes_factor", "odds_reliable", "cycles", "aliases"),
        *("false_alarm_probability", "log10_bayes_factor_dho", "log10_bayes_factor_harmonics", "bands_agree"),
    )
    worker_memory = (300 * MIB, 30)

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        amendments = {name: self[f"{name}_prior"] for name in RANGE_NAMES}
        amendments["period_spacing"] = self["period_spacing"]
        self._amendments = {name: value for name, value in amendments.items() if value}
        self._priors = replace(LightCurvePriors.named(self["priors"]), **self._amendments)
        self._noise = self["noise"] or ("stretched" if self["priors"] == "pg1302" else DEFAULT_NOISE)

    @classmethod
    def model_groups(cls) -> list[OptionGroup]:
        return [
            OptionGroup("light-curve model", options_of(ModelOptions) | options_of(OddsOptions)),
            OptionGroup("light-curve priors", options_of(PriorOptions), "Each is uniform from LOW to HIGH."),
        ]

    @classmethod
    def reader_group(cls) -> OptionGroup:
        return OptionGroup(
            "reading light curves",
            options_of(ReaderOptions),
            "Survey downloads need none of these. A COLUMN is a name, or a number from 1; "
            "repeat its option if the files differ.",
        )

    def load(self, paths: Sequence[Any]) -> LightCurveData:
        return load_lightcurve(*paths, **self.reader_settings)

    def for_run(self, sampler: SamplerSettings, checkpoint: Path | None) -> Self:
        from ...sampling.storage import store

        if self["epoch_outliers"] is not None:
            return self
        if checkpoint is not None:
            return self.replace(epoch_outliers="epochs" in store.read(checkpoint).tables)
        return self.replace(epoch_outliers=False) if sampler["model"] == "none" else self

    def likelihood(self, data: LightCurveData) -> PhotometryLikelihood:
        self.refuse_unused_settings()
        try:
            likelihood = PhotometryLikelihood(
                *(data.table[name] for name in _COLUMNS),
                noise=self._noise,
                sinusoid=self["sinusoid"],
                scaling=self["scaling"],
                priors=self._priors,
                jitter=self["jitter"],
                harmonics=self["harmonics"],
                band_scales=self["band_scales"],
            )
            _check_offsets(likelihood)
        except InputError as error:
            raise InputError(f"{data.metadata['name']}: {error}") from None
        if self._models_visits(likelihood):
            likelihood = likelihood.replace(epoch_outliers=True)
        likelihood.tables["data"] |= data.table
        likelihood.metadata |= data.metadata
        if self["epoch_outliers"] and not likelihood.epoch_outliers:
            note = "No visit has two or more exposures, so --epoch-outliers changes nothing."
            log.warning("%s", note)
            likelihood.metadata["notes"] = [*data.metadata["notes"], note]
        return likelihood

    def baseline_likelihood(self, data: LightCurveData, likelihood: Any) -> PhotometryLikelihood:
        return (
            self.replace(epoch_outliers=False).likelihood(data) if likelihood.epoch_outliers else likelihood
        )

    def _models_visits(self, likelihood: PhotometryLikelihood) -> bool:
        visits = likelihood.model.visits
        if self["epoch_outliers"] is None:
            return visits.are_usual and self["priors"] != "pg1302"
        return bool(self["epoch_outliers"] and visits.count)

    def refuse_unused_settings(self) -> None:
        noise = self._noise
        if not self["sinusoid"] and (self["checks"] or self["harmonics"] > 1):
            raise InputError("--checks and --harmonics are about the sinusoid. Leave out --no-sinusoid.")
        if "ln_scale" in self._amendments and not self["band_scales"]:
            raise InputError("A prior is given for ln_scale, which this model lacks. Add --band-scales.")
        if "ln_jitter" in self._amendments and not self["jitter"]:
            raise InputError("A prior is given for ln_jitter, which this model does not have. Add --jitter.")
        absent = set().union(*NOISE_PARAMETERS.values()) - set(NOISE_PARAMETERS.get(noise, RANGE_NAMES))
        absent |= set() if self["sinusoid"] else {"amplitude", "period_days", "period_spacing"}
        if unused := sorted(absent & self._amendments.keys()):
            raise InputError(
                f"A prior is given for {unused[0]}, which this model (noise {noise}, "
                f"{'a' if self['sinusoid'] else 'no'} sinusoid) does not have. Leave it out or change the "
                "model."
            )

    def findings(
        self,
        likelihood: Any,
        result: Result,
        sampler: SamplerSettings,
        earlier: Mapping[str, Any],
        *,
        progress: bool,
    ) -> dict[str, Any]:
        from ...report.views.folding import fold
        from ..sinusoid import SinusoidTests

        if not self["sinusoid"]:
            return {}
        folded, say = fold(result), log.info if progress else log.debug
        found = {
            "period": describe_period(likelihood.mjd, folded.period) | {"probability": folded.probability}
        }
        tests = SinusoidTests(likelihood, result, sampler)
        if self["odds"]:
            if (odds := earlier.get("sinusoid")) is None:
                say("Computing the Bayes factor for a sinusoid against noise alone.")
                odds = tests.bayes_factors()
            found["sinusoid"] = odds
        if self.wants_checks(found.get("sinusoid", {})):
            say("Checking the sinusoid against simulations and other models.")
            found["checks"] = tests.checks(self["null_simulations"])
        return found

    def wants_checks(self, odds: Mapping[str, Any]) -> bool:
        return bool(self["checks"])

    @classmethod
    def describe_findings(cls, result: Result, findings: Mapping[str, Any]) -> list[str]:
        from ...report.sinusoid import check_sentences, odds_lines, period_sentences

        return [
            *(period_sentences(findings["period"]) if "period" in findings else ()),
            *(odds_lines(result, findings["sinusoid"]) if "sinusoid" in findings else ()),
            *(check_sentences(findings["checks"]) if "checks" in findings else ()),
        ]

    @classmethod
    def simulator_class(cls) -> type[LightCurveSimulator]:
        from ...simulate import LightCurveSimulator

        return LightCurveSimulator

    def simulator(
        self, paths: Sequence[PathLike], injection: Injection, truth_for: Callable[[str], Truth]
    ) -> Simulator:
        likelihood = self.likelihood(self.load(paths))
        return self.simulator_class()(likelihood, injection, truth=truth_for(likelihood.metadata["name"]))

    @classmethod
    def find_objects(cls, files: Sequence[str], root: Path) -> tuple[list[ObjectFiles], list[str]]:
        """A file is an object, and so is a folder, whose files are its surveys."""
        objects, others, by_folder = [], [], defaultdict(list)
        start = len(os.path.join(root, ""))
        for path in files:
            folder, inside, _ = path[start:].partition(os.sep)
            name = os.path.basename(path)
            if name.lower().endswith(_NOT_DATA) or name.upper().startswith(
                ("README", "LICENSE", "THUMBS.DB")
            ):
                others.append(path)
            elif inside:
                by_folder[folder].append(path)
            else:
                objects.append(ObjectFiles(os.path.splitext(name.removesuffix(".gz"))[0], (path,)))
        for folder, paths in by_folder.items():
            if len(paths) > _MOST_SURVEYS or any(path[start:].count(os.sep) > 1 for path in paths):
                problem = (
                    "A folder is read as the surveys of one object, but this one has folders in it or more "
                    f"than {_MOST_SURVEYS} files. Run it as a batch of its own, or name its files in a TOML "
                    "file."
                )
                objects.append(ObjectFiles(folder, (str(root / folder),), problem))
            else:
                objects.append(ObjectFiles(folder, tuple(paths)))
        return objects, others

    @classmethod
    def input_identity(cls, files: Sequence[str]) -> InputIdentity:
        # The files' names count too, because they become the surveys'.
        content = [(os.path.basename(path), file_checksum(path)) for path in files]
        return InputIdentity(content, (_READER_VERSION,))

    def reads_as_stored(self, files: Sequence[str], checkpoint: Path) -> bool:
        """Whether the files give the points that the run analysed, and no warning that it lacks."""
        from ...sampling.storage import store

        reader_log = logging.getLogger(load_lightcurve.__module__)
        reader_log.disabled = True  # its notes belong in the object's own log
        try:
            data, stored = self.load(files), store.read(checkpoint)
        except InputError:  # the object's own analysis will say what is wrong
            return False
        finally:
            reader_log.disabled = False
        return (
            all(np.array_equal(data.table[name], stored.tables["data"][name]) for name in _COLUMNS)
            and data.metadata["unit"] == stored.metadata["unit"]
            and set(data.metadata["warnings"]) <= set(stored.metadata.get("warnings", ()))
        )

    @classmethod
    def instruments(cls, result: Result) -> list[tuple[str, str]]:
        own_name = result.metadata.get("name")  # a lone file that names no survey has this for one
        surveys = ["unnamed" if name == own_name else name for name in result.data["survey"].tolist()]
        return [(survey, survey) for survey in surveys]

    @classmethod
    def batch_values(cls, result: Result, findings: Mapping[str, Any]) -> dict[str, Any]:
        summary, odds = result.summary(), findings.get("sinusoid", {})
        period, checks = findings.get("period", {}), defaultdict(dict, findings.get("checks", {}))
        return {
            **{name: summary[name]["median"] for name in ("period_days", "amplitude") if name in summary},
            "log10_bayes_factor": odds.get("log10_bayes_factor"),
            "odds_reliable": odds.get("reliable"),
            "cycles": period.get("cycles"),
            "aliases": ", ".join(period.get("aliases", ())),
            "false_alarm_probability": checks["false_alarms"].get("probability"),
            "log10_bayes_factor_dho": checks["dho"].get("log10_bayes_factor"),
            "log10_bayes_factor_harmonics": checks["harmonics"].get("log10_bayes_factor"),
            "bands_agree": checks["bands"].get("agree"),
        }


def _check_offsets(likelihood: PhotometryLikelihood) -> None:
    """Refuse a prior made for another object or unit: the noise would have to bridge the gap."""
    for survey in likelihood.surveys:
        low, high = likelihood.ranges[f"offset_{survey}"]
        median = float(np.median(likelihood.observed[likelihood.survey == survey]))
        if max(low - median, median - high) > 10 * likelihood.model.scatter:
            raise InputError(
                f"the values of {survey} lie around {median:.4g}, far outside the prior on their offset "
                f"({low:g} to {high:g}). Give --offset-prior, or use the scaled priors."
            )
