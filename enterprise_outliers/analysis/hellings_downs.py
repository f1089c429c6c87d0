"""Moved to `sampling/hellings_downs.py`."""

from ..sampling.hellings_downs import hellings_downs_evidence as hellings_downs_evidence
