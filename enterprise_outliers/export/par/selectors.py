"""Find the selectors, such as `-f L_ASP`, with which par lines pick exactly a given set of TOAs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._types import BoolArray, Table
from ...io.pulsars.observatories import observatory_name
from ...io.pulsars.tim.flags import split_flags
from ...likelihoods.pta.noise.ecorr import find_epochs

#: In the order in which enterprise consults them.
_BACKEND_FLAGS = ("-group", "-g", "-sys", "-i", "-f", "-fe", "-be")
#: `flag` rewrites the first three. PINT adds the others, so a feather file has them where a tim file may not.
_UNUSABLE_FLAGS = ("-cut", "-pout_gibbs", "-pout_dm", "-info", "-jump", "-tim_jump", "-to", "-phase", "-pn")
_MOST_VALUES = 20


@dataclass(frozen=True)
class Selection:
    """Each of the TOAs matches exactly one of `selectors` in PINT, and no other TOA matches any."""

    selectors: list[str]
    #: Whether that holds in tempo2 too, which knows only flags here, and counts a repeated flag twice.
    suits_tempo2: bool


class ToaSelectors:
    """The flags and telescopes of a run's TOAs. `backend_flag` is the one that the run was told to use."""

    def __init__(self, toas: Table, backend_flag: str | None = None) -> None:
        self._seconds = toas["mjd"] * 86400
        self._telescopes = np.array([observatory_name(name) for name in toas.get("telescope", [])], dtype=str)
        self._preferred = (f"-{(backend_flag or '').lstrip('-')}", *_BACKEND_FLAGS)
        #: For each flag and each row that has it, its values there.
        self._flags: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        for row, text in enumerate(toas.get("flags", [])):
            for flag, value in split_flags(text.split())[0]:
                if value is not None and flag.lower() not in _UNUSABLE_FLAGS:
                    self._flags[flag][row].append(value)

    def find(self, chosen: BoolArray, *, whole_epochs: bool = False) -> Selection | None:
        """With `whole_epochs`, the TOAs of an ECORR epoch must share their selector."""
        rows = np.flatnonzero(chosen)
        epochs = find_epochs(self._seconds, rows) if whole_epochs else []
        if not rows.size:
            return None
        found = []
        for key, labels in self._labels(rows.tolist()):
            values = np.unique(labels[rows]).tolist()
            exact = "" not in values and np.array_equal(np.isin(labels, values), chosen)
            if exact and all(np.all(labels[epoch] == labels[epoch[0]]) for epoch in epochs):
                matches = np.zeros(chosen.size, dtype=int)
                for row, own in self._flags.get(key, {}).items():
                    matches[row] = sum(value in values for value in own)
                selection = Selection([f"{key} {value}" for value in values], np.array_equal(matches, chosen))
                found.append((self._rank(key, values, selection), selection))
        return min(found, key=lambda pair: pair[0])[1] if found else None

    def values_of(self, flag: str) -> np.ndarray:
        """Each TOA's value of a flag such as `-f`, or "". Like PINT, this takes a repeated flag's last."""
        spellings = [name for name in self._flags if name.lower() == flag.lower()]
        values = self._flags[flag if flag in spellings else spellings[0]] if spellings else {}
        return np.array([values.get(row, [""])[-1] for row in range(self._seconds.size)])

    def _labels(self, rows: list[int]) -> Iterator[tuple[str, np.ndarray]]:
        """Each key that could select these rows, and its value for every TOA."""
        for flag, values in self._flags.items():
            if all(row in values for row in rows) and len({values[row][-1] for row in rows}) <= _MOST_VALUES:
                yield flag, self.values_of(flag)
        if self._telescopes.size:
            yield "tel", self._telescopes

    def _rank(self, key: str, values: list[str], selection: Selection) -> tuple[int, ...]:
        """Flags that name backends come first, since they will also suit the TOAs that are added later."""
        usual = key in self._preferred
        place = self._preferred.index(key) if usual else 0
        return not selection.suits_tempo2, not usual, len(values), place
