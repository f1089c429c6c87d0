"""Whole analyses, from input files to an output folder. The commands and `batch` call these."""
