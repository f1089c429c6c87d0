"""What the user can say about how light curves are read, and the limits on their size."""

import codecs
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_LABEL_LENGTH = 200

ROLES = ("time", "value", "error", "band", "survey", "object", "flag")

#: One name or several. A column may also be given by its number, counted from 1.
Names = str | int | Sequence[str | int] | None


def as_names(names: Names) -> tuple[str, ...]:
    """None, one name or several, as a tuple of text."""
    if names is None:
        return ()
    several = not isinstance(names, str) and hasattr(names, "__iter__")
    return tuple(str(name) for name in (names if several else [names]))  # type: ignore[union-attr]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `load_lightcurve`, checked."""

    columns: dict[str, tuple[str, ...]]  # by role
    time_format: str | None
    position: Sequence[float] | None
    unit: str | None
    flux_unit: str | None
    fixed_error: float | None
    objects: tuple[str, ...]
    bands: tuple[str, ...]
    keep_flagged: bool
    encoding: str | None
    decimal: str | None
    hdu: str | int | None
    several_sources: bool

    def __post_init__(self) -> None:
        if self.unit not in (None, "mag", "flux"):
            raise InputError(f"--unit is {self.unit!r}; it must be mag or flux.")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is {self.decimal!r}; it must be point or comma.")
        if self.fixed_error is not None and not 0 < self.fixed_error < math.inf:
            raise InputError(f"--fixed-error is {self.fixed_error}; it must be a positive number.")
        if self.fixed_error is not None and self.columns["error"]:
            raise InputError("--fixed-error and --error-column contradict each other. Give only one.")
        if self.position is not None and not (
            len(self.position) == 2 and 0 <= self.position[0] <= 360 and abs(self.position[1]) <= 90
        ):
            raise InputError("--position takes RA (0 to 360) and Dec (-90 to 90), in degrees.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except LookupError:
                raise InputError(f"--encoding {self.encoding} is unknown. Try utf-8 or cp1252.") from None
