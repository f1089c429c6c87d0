"""Decide whether par and tim files are read by PINT's rules or by tempo2's.

The two programs accept the same formats but give some lines different meanings. We call each set of rules a
*dialect*. It is independent of the timing package: PINT can time files written in tempo2's dialect.
"""

import re
from dataclasses import dataclass

from ...errors import InputError
from ..notes import CAUTION, WARNING
from .par.both_programs import said_once
from .par.lines import ParFile
from .timing.options import TIMING_PACKAGES

_PINT_HEADER = re.compile(r"#\s*(?:PINT_version:|Format:\s*(?P<format>\w+))", re.IGNORECASE)
_ONLY_PINT = re.compile(
    r"PHOFF|(DM|CM)?WX[A-Z]+(_\d+)?|(CMX|SWXDM|PWEP|EXPDIPEP|CHROMGAUSS_EPOCH)_\d+|NE_SW\d"
)
_ONLY_TEMPO2 = re.compile(
    r"(EPHVER|TEMPO1|DM_SERIES|DMMODEL|SATJUMP|FJUMP|FDJUMP_SCALE|TOFFSET|CLK_CORR_CHAIN|TNGLOBALE[FQ])\b"
    r"|(UNITS (TCB|SI)|BINARY T2|TIMEEPH IF99|DILATEFREQ [Y1]|SINI KIN)\b"
)


@dataclass(frozen=True)
class Dialect:
    name: str
    #: Why this dialect was chosen, or None if the files do not show which program they were written for.
    reason: str | None

    @property
    def is_tempo2(self) -> bool:
        return self.name == "tempo2"

    @property
    def is_known(self) -> bool:
        return self.reason is not None

    def note(self) -> str:
        if not self.is_known:
            return "Read the files by PINT's rules, as nothing shows that they were written for tempo2."
        return f"Read the files by {'tempo2' if self.is_tempo2 else 'PINT'}'s rules, as {self.reason}."

    def difference_note(self, what: str) -> str:
        """Report that the dialects treat `what` differently: a warning if the dialect is only a guess."""
        if self.is_known:
            return f"{CAUTION}{what}."
        return (
            f"{WARNING}{what}. The files do not show which of the two they were written for: "
            "say so with --dialect pint or --dialect tempo2."
        )


PINT, TEMPO2 = Dialect("pint", "told"), Dialect("tempo2", "told")
UNKNOWN = Dialect("pint", None)


def choose_dialect(par: ParFile, requested: str | None = None, timing_package: str = "pint") -> Dialect:
    """Take the dialect from the user, else from the par file, else from the choice of timing package."""
    if requested is not None:
        if requested not in TIMING_PACKAGES:
            raise InputError(f"The dialect is {requested!r}. It must be 'pint' or 'tempo2'.")
        return Dialect(requested, "told")
    headers = [match for line in par.text.lines if (match := _PINT_HEADER.match(line))]
    if any((header["format"] or "").lower() == "tempo2" for header in headers):
        return Dialect("tempo2", "PINT wrote the par file in tempo2's format")
    if any(header["format"] is None or header["format"].lower() == "pint" for header in headers):
        return Dialect("pint", "PINT wrote the par file")
    lines = said_once(par).lines
    for line in lines:
        if _ONLY_PINT.fullmatch(line.name):
            return Dialect("pint", f"the par file has {line.name}")
    for line in lines:
        if keyword := _ONLY_TEMPO2.match(str(line).upper()):
            return Dialect("tempo2", f"the par file has {keyword[0]}")
    return Dialect("tempo2", "tempo2 times them") if timing_package == "tempo2" else UNKNOWN
