"""The settings of the par and tim files that decide how tempo2 weighs the TOAs."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..._text import some_of
from ...io.pulsars.text_files import clean_line, read_text
from ...io.pulsars.tim.commands import GLOBAL_SCALINGS
from ...io.pulsars.tim.includes import MAX_BYTES
from .draft import TEMPO2, Draft

log = logging.getLogger(__name__)


def add_weighting(draft: Draft, tims: Iterable[Mapping[str, str]]) -> None:
    """Without MODE 1 in one of the files, tempo2 ignores all uncertainties, and so all noise lines."""
    if TEMPO2 not in draft.programs:
        return
    commands = [
        clean_line(line).upper().split()[:2]
        for tim in tims
        if os.path.isfile(tim["path"])
        for line in read_text(Path(tim["path"]), max_bytes=MAX_BYTES).lines
    ]
    mode = draft.par.value("MODE")
    if mode != "1" and ["MODE", "1"] not in commands:
        if mode is None:
            draft.add("MODE 1")
            log.info("Added MODE 1 to the par file, without which tempo2 ignores the noise.")
        else:
            log.warning(
                "The par file has MODE %s, so tempo2 will ignore the noise. Change it to MODE 1.", mode
            )
    if scalings := [words[0] for words in commands if words and words[0] in GLOBAL_SCALINGS]:
        log.warning(
            "The tim files have %s, on top of which the run fitted its noise. PINT does not apply those "
            "commands, and tempo2 applies their factors to the new T2EQUAD too.",
            some_of(scalings),
        )
