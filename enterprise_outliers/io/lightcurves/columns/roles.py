"""Find the column for each role: time, value, error, band, survey and object.

The user's options take precedence, then what is known of the survey's format, and then the columns' names.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...._text import listing
from ....errors import InputError
from ..formats.raw_table import RawColumn, RawTable
from ..options import ReaderOptions
from ..quantities import differences
from ..quantities.times import choose_time_column
from ..quantities.units import quantity_of
from ..surveys import GENERIC, SurveyFormat, recognise
from . import names
from .wide import choose_bands, stack_bands

_MODERN_DATE = re.compile(r"(?:24)?[4-6]\d{4}(?:[.,]\d*)?|\d{4}-\d\d-.*")


@dataclass
class ColumnRoles:
    """A table and its survey's format, with a method that finds the column for each role."""

    table: RawTable
    survey_format: SurveyFormat
    named: dict[str, RawColumn]  # the columns that the user named, by role
    used: set[RawColumn] = field(default_factory=set)  # the columns that have been read so far

    @classmethod
    def of(cls, table: RawTable, options: ReaderOptions) -> "ColumnRoles":
        """Recognise the survey's format, and look up the columns that the options name."""
        found = {role: _look_up(table, role, wanted) for role, wanted in options.columns.items()}
        named = {role: column for role, column in found.items() if column}
        survey_format = recognise(table)
        if bands := choose_bands(table, survey_format, named, options.bands):
            table, stacked = stack_bands(table, survey_format, bands)
            named = {role: stacked[column] for role, column in named.items()}
        elif survey_format.wide:  # the user wants some other column
            survey_format = GENERIC
        for column in survey_format.derive(table) if survey_format.derive else ():
            table.columns = [*(c for c in table.columns if c.key != column.key), column]
        if survey_format.ab_minus_vega and options.several_sources:
            # Counts cannot be compared with another survey's fluxes, but those from the magnitudes can.
            survey_format = replace(survey_format, measurements=survey_format.measurements[:1])
        return cls(table, survey_format, named)

    @property
    def is_known_survey(self) -> bool:
        return self.survey_format is not GENERIC

    @property
    def has_known_flags(self) -> bool:
        """Whether the user or the survey's format says which columns flag bad rows."""
        return self.is_known_survey or "flag" in self.named

    def assume_order(self, *, needs_error: bool) -> None:
        """Without a header, take the columns as time, value and error if there are no others."""
        roles = ("time", "value", "error")[: 2 + needs_error]
        if self.table.has_header or all(role in self.named for role in roles):
            return
        filled = [column for column in self._unnamed_columns() if any(cell.strip() for cell in column.cells)]
        unnamed = [role for role in roles if role not in self.named]
        if len(filled) != len(unnamed) or ("time" in unnamed and self._times_come_later(filled)):
            raise InputError(
                f"{self.table.origin}: {len(self.table.columns)} columns and no header to say what they are. "
                "Give their numbers, as in --time-column 1 --value-column 2 --error-column 3."
            )
        self.named |= dict(zip(unnamed, filled, strict=True))
        order = ", ".join(f"{self.named[role].name} as the {role}" for role in roles)
        self.table.notes.append(f"no header, so took column {order}")

    def _times_come_later(self, columns: list[RawColumn]) -> bool:
        first, *others = (bool(_MODERN_DATE.fullmatch(column.cells[0].strip())) for column in columns)
        return any(others) and not first

    def _unnamed_columns(self) -> list[RawColumn]:
        return [column for column in self.table.columns if column not in self.named.values()]

    def _find(self, keys: Sequence[str]) -> list[RawColumn]:
        return [column for column in self.table.find(keys) if column not in self.named.values()]

    def _find_errors(self, key: str) -> list[RawColumn]:
        return self._find(sorted(names.error_keys(key)))

    def _require_one(self, role: str, candidates: list[RawColumn]) -> RawColumn:
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            numbered = (f"{column} (number {self.table.columns.index(column) + 1})" for column in candidates)
            problem = f"the {role} could be any of the columns {listing(numbered)}"
        else:
            problem = f"found no {role} column among {listing(self.table.columns)}"
        otherwise = (
            ", or give one error for all with --fixed-error" if role == "error" and not candidates else ""
        )
        if not candidates and self.table.array_columns:
            problem += f"; {listing(map(repr, self.table.array_columns))} have an array in each cell"
        raise InputError(f"{self.table.origin}: {problem}. Name it with --{role}-column{otherwise}.")

    def time(self) -> RawColumn:
        if "time" in self.named:
            return self.named["time"]
        if known := self._find(self.survey_format.times):
            return known[0]
        return self._require_one("time", choose_time_column(self.table, self._unnamed_columns()))

    def values(self) -> dict[str | None, list[RawColumn]]:
        """Return the columns that could be the values, grouped by quantity: "mag", "flux" or None."""
        if "value" in self.named:
            candidates = [self.named["value"]]
        elif measured := self._survey_values():
            return {self._quantity(value): [value] for value in reversed(measured)}
        else:
            candidates = self._value_candidates()
        found: dict[str | None, list[RawColumn]] = {}
        for column in candidates:
            found.setdefault(self._quantity(column), []).append(column)
        if not found or (None in found and len(found) > 1 and not self._find(["y"])):
            self._require_one("value", candidates)
        if len(found) > 1:
            found.pop(None, None)  # beside magnitudes or fluxes, y is a position on the detector
        return found

    def _survey_values(self) -> list[RawColumn]:
        """Return those of the survey's value columns that the table has, best first."""
        keys = self.survey_format.measurements
        pairs = [(self._find([value]), self.table.find([error])) for value, error in keys]
        found = [value[0] for value, error in pairs if value and error]
        # A broker leaves its corrected magnitudes empty, or at 100, where it finds no reference source.
        corrected = [column for column in found if differences.is_total(column)]
        lacking = [
            column
            for column in corrected
            if self._count_detections(column) < 0.5 * self._count_detections(found[-1])
        ]
        return [column for column in found if column not in lacking]

    def _count_detections(self, magnitudes: RawColumn) -> int:
        return int(np.sum(abs(self.table.numbers(magnitudes)) < 90))

    def _quantity(self, value: RawColumn) -> str | None:
        return "flux" if self.sign(value) else quantity_of(value)

    def sign(self, value: RawColumn) -> RawColumn | None:
        """Return the column of signs, if these values are magnitudes measured on difference images."""
        if quantity_of(value) != "mag" or differences.is_total(value):
            return None
        may_be_difference = (
            self.survey_format.measures(value) if self.is_known_survey else "value" not in self.named
        )
        if may_be_difference or value.key in differences.DIFFERENCE_KEYS:
            return differences.sign_column(self.table, value)
        return None

    def _value_candidates(self) -> list[RawColumn]:
        keys = {column.key for column in self.table.columns}
        free = [column for column in self._unnamed_columns() if names.may_be_value(column.key)]
        paired = [column for column in free if keys & names.error_keys(column.key)]
        if "error" in self.named:  # its name may tell whose error it is
            owners = [column for column in paired if self.named["error"].key in names.error_keys(column.key)]
            if owners:
                return owners
        usual = [column for column in free if column.key in names.MAGNITUDE | names.FLUX | names.VALUE]
        if paired and "error" not in self.named and not keys & names.ERROR:
            usual = []  # prefer the column that has an error column of its own
        likely = [column for column in free if column in usual or (column in paired and quantity_of(column))]
        return likely or paired or [column for column in free if quantity_of(column)]

    def value(self, quantity: str) -> RawColumn:
        """Return the column of values, preferring this quantity if there is a choice."""
        found = self.values()
        return self._require_one("value", found.get(quantity) or next(iter(found.values())))

    def error(self, value: RawColumn) -> RawColumn:
        """Return the column of uncertainties that belongs to a column of values."""
        if "error" in self.named:
            return self.named["error"]
        if known := self._find([error for key, error in self.survey_format.measurements if key == value.key]):
            return known[0]
        if own := [c for c in self._find_errors(value.key) if c is not value]:
            return self._require_one("error", own)
        flags = {flag.key for flag in self.survey_format.flags}
        general = [column for column in self._find(sorted(names.ERROR)) if column.key not in flags]
        other_values = [
            column for columns in self.values().values() for column in columns if column is not value
        ]
        if general and any(not self._find_errors(other.key) for other in other_values):
            raise InputError(
                f"{self.table.origin}: {general[0]} could be the error of {listing([value, *other_values])}. "
                "Name the column that it belongs to with --value-column."
            )
        kind = quantity_of(value)
        return self._require_one("error", general or (self._find_errors(kind) if kind else []))

    def band(self) -> RawColumn | None:
        found = self._find([self.survey_format.band] if self.survey_format.band else names.BAND)
        return self._label_column("band", found or self._find(names.BAND_NAME))

    def survey(self) -> RawColumn | None:
        """Return the column that tells surveys or instruments apart, if any."""
        if self.is_known_survey:
            return self.named.get("survey")
        return self._label_column("survey", self._find(["survey"]) or self._find(names.SURVEY))

    def object(self) -> RawColumn | None:
        """Return the column of object identifiers.

        An `id` or `name` that seldom repeats only numbers rows.
        """
        found = self._find(self.survey_format.objects or names.OBJECT)
        if "object" in self.named or found or self.survey_format.objects:
            return self._label_column("object", found[:1] if self.is_known_survey else found)
        unusual = [column for column in self._unnamed_columns() if names.names_object(column.key)]
        for candidates in (self._find(names.OBJECT_OR_ROW), unusual):
            if repeating := [c for c in candidates if 2 * len(set(self.table.text(c))) <= len(self.table)]:
                return self._label_column("object", repeating)
        return None

    def _label_column(self, role: str, candidates: list[RawColumn]) -> RawColumn | None:
        if role in self.named or not candidates:
            return self.named.get(role)
        if len(candidates) > 1:  # any of them will do if they all group the rows alike
            labels = [self.table.text(column) for column in candidates]
            counts = [len(np.unique(label)) for label in labels]
            if max(counts) == len(set(zip(*labels, strict=True))):
                return candidates[counts.index(max(counts))]
        return self._require_one(role, candidates)


def _look_up(table: RawTable, role: str, wanted: tuple[str, ...]) -> RawColumn | None:
    """Return the first of the wanted columns that the table has, by exact name, by key or by number."""
    for name in wanted:
        key = names.split_name(name)[0]
        found = [column for column in table.columns if column.name == name] or table.find(
            [key] if key else []
        )
        if len(found) > 1:
            numbers = listing(table.columns.index(column) + 1 for column in found)
            raise InputError(
                f"{table.origin}: columns {numbers} are all called {name!r}. Give --{role}-column the number."
            )
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(table.columns):
            return table.columns[int(name) - 1]
    return None
