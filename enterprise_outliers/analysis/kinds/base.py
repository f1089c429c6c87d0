"""What the commands and a batch need to know about a kind of data."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from ..._files import file_sha256
from ..._options import OptionGroup, Settings, merged_options
from ...errors import InputError

if TYPE_CHECKING:
    from ..._types import PathLike, Table
    from ...likelihoods.base import Likelihood
    from ...sampling.result import Result
    from ...simulate.injection import Injection
    from ...simulate.simulator import Simulator, Truth
    from ..sampler_settings import SamplerSettings


class ObjectFiles(NamedTuple):
    """One object that was found in a folder."""

    name: str
    files: tuple[str, ...]
    #: Why these files cannot be analysed, if that is already known.
    problem: str = ""


class InputIdentity(NamedTuple):
    """What a batch compares, beside the settings, to tell whether an object's results still hold."""

    #: The files' content, as plain data such as checksums. If it changes, the object is analysed afresh.
    content: Any
    #: A word for each way in which the reader may take these files differently from release 2.0.0's.
    reader_changes: tuple[str, ...] = ()
    #: Options that name a file which is not read for this input.
    unread_paths: tuple[str, ...] = ()


class DataKind(Settings):
    """A kind of data, such as pulsars. An instance holds a user's settings for reading and modelling it.

    A new kind provides the class attributes that have no value here, and the abstract methods.
    """

    #: As in `metadata["kind"]`, `simulate --kind` and a batch's summary.csv.
    name: ClassVar[str]
    #: What messages call one object.
    noun: ClassVar[str]
    #: What they call the rows of `Result.epochs`.
    epochs_noun: ClassVar[str] = "epochs"
    #: The command that analyses one object, and what its help says about the files that it takes.
    command: ClassVar[str]
    files_help: ClassVar[str]
    #: The endings by which its files are recognised. With none, it takes what no other kind does.
    suffixes: ClassVar[tuple[str, ...]] = ()

    #: Whether a batch writes a report for each object, unless told otherwise.
    batch_writes_reports: ClassVar[bool] = False
    #: Whether a batch merges the objects' noise files, and looks for outliers that they have on one date.
    forms_array: ClassVar[bool] = False
    #: The columns that `batch_values` adds to summary.csv.
    batch_columns: ClassVar[tuple[str, ...]] = ()
    #: A worker's peak memory, a little above what is measured: fixed bytes, and bytes for each of input.
    worker_memory: ClassVar[tuple[int, int]]

    # Options

    @classmethod
    @abstractmethod
    def model_groups(cls) -> list[OptionGroup]:
        """The options of the model, which apply to the data in whatever form they come."""

    @classmethod
    @abstractmethod
    def reader_group(cls) -> OptionGroup:
        """The options that say how the files are read."""

    @classmethod
    def option_groups(cls) -> list[OptionGroup]:
        return [*cls.model_groups(), cls.reader_group()]

    @property
    def model_settings(self) -> dict[str, Any]:
        return self.given_among(merged_options(self.model_groups()))

    @property
    def reader_settings(self) -> dict[str, Any]:
        return self.given_among(self.reader_group().options)

    @classmethod
    def other_files(cls, settings: Mapping[str, Any]) -> list[str]:
        """The files and folders that these settings cause to be read, other than those that they name."""
        return []

    @classmethod
    def relevant_content(cls, name: str, path: str, files: Sequence[str]) -> Any:
        """What the file of the option `name` says of the object in `files`, or None if all of it counts."""
        return None

    # One analysis

    @classmethod
    def recognises(cls, paths: Sequence[str]) -> bool:
        return not cls.suffixes or any(path.lower().endswith(cls.suffixes) for path in paths)

    @abstractmethod
    def load(self, paths: Sequence[Any]) -> Any:
        """The data in one object's files."""

    def load_to_resume(self, paths: Sequence[Any], checkpoint: Path) -> Any:
        """The data with which to carry on the run in `checkpoint`, which need not exist."""
        return self.load(paths)

    def for_run(self, sampler: SamplerSettings, checkpoint: Path | None) -> Self:
        """These settings, with any default that follows the outlier model or the stored run to be resumed."""
        return self

    @abstractmethod
    def likelihood(self, data: Any) -> Likelihood:
        """The likelihood of what `load` gave, carrying all that the reader knows of each datum."""

    def baseline_likelihood(self, data: Any, likelihood: Likelihood) -> Likelihood:
        """The likelihood of the run without outliers, which the report shows beside the result."""
        return likelihood

    def findings(
        self,
        likelihood: Any,
        result: Result,
        sampler: SamplerSettings,
        earlier: Mapping[str, Any],
        *,
        progress: bool,
    ) -> dict[str, Any]:
        """Further entries for summary.json. `earlier` is that file, if this very run has written it."""
        return {}

    @classmethod
    def describe_findings(cls, result: Result, findings: Mapping[str, Any]) -> list[str]:
        """The lines that the command prints about them."""
        return []

    @classmethod
    def data_noun(cls, table: Table) -> str:
        """What messages call the rows of a result's data."""
        return "points"

    # Simulations

    @classmethod
    @abstractmethod
    def simulator_class(cls) -> type[Simulator]: ...

    @abstractmethod
    def simulator(
        self, paths: Sequence[PathLike], injection: Injection, truth_for: Callable[[str], Truth]
    ) -> Simulator:
        """A simulator of data like those in the files. `truth_for` takes the object's name."""

    @classmethod
    def read_true_values(cls, path: PathLike, name: str) -> dict[str, Any]:
        """The parameters of the object `name` in a noise file."""
        from ...io.pulsars.noise_files import read_noise_file

        return read_noise_file(path, name)

    # Batches

    @classmethod
    @abstractmethod
    def find_objects(cls, files: Sequence[str], root: Path) -> tuple[list[ObjectFiles], list[str]]:
        """Group the files below the folder `root` into objects. Also returns the files that are not data."""

    @classmethod
    def input_size(cls, files: Iterable[str]) -> int:
        """The bytes that an analysis will read, which stand for its cost."""
        return sum(os.path.getsize(path) for path in files if os.path.isfile(path))

    @classmethod
    @abstractmethod
    def input_identity(cls, files: Sequence[str]) -> InputIdentity: ...

    def reads_as_stored(self, files: Sequence[str], checkpoint: Path) -> bool:
        """Whether a run that was made before the `reader_changes` is known to be untouched by them."""
        return False

    @classmethod
    @abstractmethod
    def instruments(cls, result: Result) -> list[tuple[str, str]]:
        """The telescope and the backend of each datum, by which a batch counts outliers."""

    @classmethod
    def batch_values(cls, result: Result, findings: Mapping[str, Any]) -> dict[str, Any]:
        """One object's values for `batch_columns`. Those that it lacks may be left out."""
        return {}


def file_checksum(path: str) -> str:
    if os.path.exists(path) and not os.path.isfile(path):  # reading a pipe could take for ever
        raise InputError(f"{path} is a folder, a pipe or a device. Give the name of a file.")
    return file_sha256(Path(path))
