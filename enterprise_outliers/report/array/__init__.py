"""The report of an array's run."""
