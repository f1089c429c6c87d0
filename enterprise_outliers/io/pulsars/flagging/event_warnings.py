"""Warnings of cuts that lie inside a candidate event, where the TOAs may be good and the model at fault."""

import json
from pathlib import Path
from typing import Any

from ...._text import count_of, listing
from ...._types import BoolArray
from ....likelihoods.pta.events.candidates import FINDING, EventScan, index_ranges
from ....sampling.storage.output_files import SUMMARY_NAME


def cuts_inside_events(source: EventScan | Path, is_cut: BoolArray) -> list[str]:
    """A message for each candidate with cut TOAs. `source` is a scan, or a run's folder or chain."""
    if isinstance(source, EventScan):
        return _messages(source.summary(), is_cut)
    path = (source.parent if source.is_file() else source) / SUMMARY_NAME
    try:
        scan = json.loads(path.read_bytes()).get(FINDING) if path.exists() else None
        return _messages(scan, is_cut) if scan else []
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        return [
            f"Cannot tell whether a cut TOA lies inside an event, as {path} is not as the run wrote it "
            f"({type(error).__name__}: {error}). `run --resume` restores it."
        ]


def _messages(scan: dict[str, Any], is_cut: BoolArray) -> list[str]:
    messages, cut = [], is_cut.nonzero()[0].tolist()
    for candidate in scan["candidates"]:
        ranges = index_ranges(candidate["indices"])
        if inside := [index for index in cut if any(index in own for own in ranges)]:
            messages.append(
                f"Cutting {count_of(len(inside), 'TOA')} inside the candidate {candidate['name']} (index "
                f"{listing(inside, 8)}). If the event is real, these are good data. To fit it instead, run "
                f"again with this line in the file of --noise-model: {candidate['line']}"
            )
    return messages
