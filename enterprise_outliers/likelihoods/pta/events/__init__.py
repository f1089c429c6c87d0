"""The scan of a fitted pulsar for events that its model lacks. docs/theory/event-scan.md has the method.

`scan` finds them one at a time, and `candidates` holds what it reports.
"""
