"""Which column is which: the user's word first, then the survey's layout, then the names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._text import listing
from ...errors import InputError
from . import names
from .options import Options
from .raw import Column, RawTable
from .surveys import PLAIN, Layout, recognise
from .times import choose_time_column
from .units import quantity_of

_MODERN_DATE = re.compile(r"(?:24)?[4-6]\d{4}(?:[.,]\d*)?|\d{4}-\d\d-.*")


@dataclass
class Columns:
    """A table, and what is needed to find the column that plays each role."""

    table: RawTable
    layout: Layout
    named: dict[str, Column]  # by role: those that the user named

    @classmethod
    def of(cls, table: RawTable, options: Options) -> "Columns":
        """Recognise the layout, and look up the columns that the options name."""
        found = {role: _look_up(table, role, wanted) for role, wanted in options.columns.items()}
        return cls(table, recognise(table), {role: column for role, column in found.items() if column})

    def assume_order(self, *, needs_error: bool) -> None:
        """Without a header, take the columns as time, value and error if there are no others."""
        roles = ("time", "value", "error")[: 2 + needs_error]
        if self.table.has_header or all(role in self.named for role in roles):
            return
        filled = [column for column in self._unclaimed() if any(cell.strip() for cell in column.cells)]
        unnamed = [role for role in roles if role not in self.named]
        if len(filled) != len(unnamed) or ("time" in unnamed and self._times_come_later(filled)):
            raise InputError(
                f"{self.table.origin}: {len(self.table.columns)} columns and no header to say what they are. "
                "Give their numbers, as in --time-column 1 --value-column 2 --error-column 3."
            )
        self.named |= dict(zip(unnamed, filled, strict=True))
        order = ", ".join(f"{self.named[role].name} as the {role}" for role in roles)
        self.table.notes.append(f"no header, so took column {order}")

    def _times_come_later(self, columns: list[Column]) -> bool:
        first, *others = (bool(_MODERN_DATE.fullmatch(column.cells[0].strip())) for column in columns)
        return any(others) and not first

    def _unclaimed(self) -> list[Column]:
        return [column for column in self.table.columns if column not in self.named.values()]

    def _find(self, keys: Sequence[str]) -> list[Column]:
        return [column for column in self.table.find(keys) if column not in self.named.values()]

    def _only(self, role: str, candidates: list[Column]) -> Column:
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            numbered = (f"{column} (number {self.table.columns.index(column) + 1})" for column in candidates)
            problem = f"the {role} could be any of the columns {listing(numbered)}"
        else:
            problem = f"found no {role} column among {listing(self.table.columns)}"
        otherwise = ", or give one error for all with --fixed-error" * (role == "error" and not candidates)
        raise InputError(f"{self.table.origin}: {problem}. Name it with --{role}-column{otherwise}.")

    def time(self) -> Column:
        """The column of times."""
        return self.named.get("time") or self._only("time", choose_time_column(self.table, self._unclaimed()))

    def values(self) -> dict[str | None, list[Column]]:
        """The columns that could be the values, by what they hold: `mag`, `flux` or unknown."""
        if "value" in self.named:
            candidates = [self.named["value"]]
        elif self.layout.flux:
            return {"flux": self.table.find(self.layout.flux[:1])}
        else:
            candidates = self._value_candidates()
        found: dict[str | None, list[Column]] = {}
        for column in candidates:
            found.setdefault(quantity_of(column), []).append(column)
        if not found or (None in found and len(found) > 1 and not self._find(["y"])):
            self._only("value", candidates)
        if len(found) > 1:
            found.pop(None, None)  # beside magnitudes or fluxes, y is a position on the detector
        return found

    def _value_candidates(self) -> list[Column]:
        keys = {column.key for column in self.table.columns}
        free = [column for column in self._unclaimed() if names.may_be_value(column.key)]
        paired = [column for column in free if keys & names.error_keys(column.key)]
        if "error" in self.named:  # its name may tell whose error it is
            owners = [column for column in paired if self.named["error"].key in names.error_keys(column.key)]
            if owners:
                return owners
        usual = [column for column in free if column.key in names.MAGNITUDE | names.FLUX | names.VALUE]
        if paired and "error" not in self.named and not keys & names.ERROR:
            usual = []  # they have no error, and another column has
        likely = [column for column in free if column in usual or (column in paired and quantity_of(column))]
        return likely or paired or [column for column in free if quantity_of(column)]

    def value(self, quantity: str) -> Column:
        """The column of values: of this quantity, if there is a choice."""
        found = self.values()
        return self._only("value", found.get(quantity) or next(iter(found.values())))

    def error(self, value: Column) -> Column:
        """The column of uncertainties that goes with a column of values."""
        if "error" in self.named:
            return self.named["error"]
        if self.layout.flux and value.key == self.layout.flux[0]:
            return self._only("error", self.table.find(self.layout.flux[1:]))
        if own := [c for c in self._find(sorted(names.error_keys(value.key))) if c is not value]:
            return self._only("error", own)
        general = [c for c in self._find(sorted(names.ERROR)) if c.key not in self.layout.flags]
        rivals = [column for columns in self.values().values() for column in columns if column is not value]
        if general and any(not self._find(sorted(names.error_keys(rival.key))) for rival in rivals):
            raise InputError(
                f"{self.table.origin}: {general[0]} could be the error of {listing([value, *rivals])}. "
                "Name the column that it belongs to with --value-column."
            )
        kind = quantity_of(value)
        return self._only("error", general or (self._find(sorted(names.error_keys(kind))) if kind else []))

    def band(self) -> Column | None:
        """The column of filters, if any."""
        return self._label("band", self._find([self.layout.band] if self.layout.band else names.BAND))

    def survey(self) -> Column | None:
        """The column that tells surveys or instruments apart, if any."""
        if self.layout is not PLAIN:
            return self.named.get("survey")
        return self._label("survey", self._find(["survey"]) or self._find(names.SURVEY))

    def object(self) -> Column | None:
        """The column of identifiers, if any. An `id` or `name` that seldom repeats numbers the rows."""
        found = self._find(names.OBJECT)[:1] if self.layout is not PLAIN else self._find(names.OBJECT)
        if "object" in self.named or found:
            return self._label("object", found)
        vague = self._find(names.OBJECT_OR_ROW)
        return self._label(
            "object", [c for c in vague if 2 * len(set(self.table.text(c))) <= len(self.table)]
        )

    def _label(self, role: str, candidates: list[Column]) -> Column | None:
        if role in self.named or not candidates:
            return self.named.get(role)
        if len(candidates) > 1:  # no matter which, if they divide the rows alike
            labels = [self.table.text(column) for column in candidates]
            counts = [len(np.unique(label)) for label in labels]
            if max(counts) == len(set(zip(*labels, strict=True))):
                return candidates[counts.index(max(counts))]
        return self._only(role, candidates)


def _look_up(table: RawTable, role: str, wanted: tuple[str, ...]) -> Column | None:
    """The first of the wanted columns that the table has: by exact name, by key, or by number."""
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
