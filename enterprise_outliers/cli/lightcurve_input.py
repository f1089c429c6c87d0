"""The options that say how light-curve files are read. Each is a keyword of `load_lightcurve`."""

import argparse
from typing import Any

_COLUMNS = {
    "time": "times",
    "value": "magnitudes or fluxes",
    "error": "uncertainties",
    "band": "filters",
    "survey": "surveys or instruments, each with its own offset",
    "object": "object identifiers",
    "flag": "flags: 0, empty, false or good for a row to keep",
}

_OPTIONS: dict[str, dict[str, Any]] = {
    "name": {"help": "what to call the object (default: from the file names)"},
    **{
        f"{role}_column": {"action": "append", "metavar": "COLUMN", "help": f"the column of {content}"}
        for role, content in _COLUMNS.items()
    },
    "time_format": {
        "metavar": "FORMAT",
        "help": "mjd, jd, hjd, bjd, hmjd, bmjd, one with an offset (hjd-2450000), btjd, bkjd, iso, "
        "year, unix, spreadsheet, or days, hours, minutes or seconds from any origin",
    },
    "position": {
        "nargs": 2,
        "type": float,
        "metavar": ("RA", "DEC"),
        "help": "in degrees: refer all times to the barycentre",
    },
    "unit": {"choices": ("mag", "flux"), "help": "which to analyse, converting if need be"},
    "flux_unit": {"metavar": "UNIT", "help": "the unit of fluxes that state none, such as mJy"},
    "fixed_error": {"type": float, "metavar": "SIGMA", "help": "one uncertainty for every point"},
    "object": {
        "action": "append",
        "metavar": "ID",
        "help": "the object to keep from a file of several, or 'all' if they are the same; may be repeated",
    },
    "band": {"action": "append", "help": "keep only this band; may be repeated"},
    "keep_flagged": {"action": "store_true", "help": "keep the rows that the survey flags as bad"},
    "encoding": {"help": "of text files that are neither UTF-8 nor UTF-16, such as cp1251"},
    "decimal": {
        "choices": ("point", "comma"),
        "help": "the decimal mark, where 1,234 could be read either way",
    },
    "hdu": {"help": "the name or number of the table in a FITS file or VOTable"},
}


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `load_lightcurve` to a command."""
    group = parser.add_argument_group(
        "reading the files",
        "Survey downloads need none of these. A COLUMN is a name, or a number from 1; "
        "repeat its option if the files differ.",
    )
    for keyword, settings in _OPTIONS.items():
        group.add_argument("--" + keyword.replace("_", "-"), default=None, **settings)


def reader_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `load_lightcurve` that were given on the command line."""
    return {keyword: value for keyword in _OPTIONS if (value := getattr(args, keyword, None)) is not None}
