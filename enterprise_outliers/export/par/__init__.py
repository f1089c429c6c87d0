"""A copy of a par file with the noise that a run found."""
