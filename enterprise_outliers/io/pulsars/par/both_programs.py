"""A par file for both PINT and tempo2, as `export` writes it, says some things once in each one's words."""

from dataclasses import replace

from .lines import ParFile, ParLine

#: PINT passes over a line that starts with an unknown word. tempo2 passes over that word alone.
FOR_TEMPO2 = "TN_TEMPO2"


def said_once(par: ParFile) -> ParFile:
    """The file without its second wordings, which add nothing and show no dialect. TNDMAmp stays PINT's."""

    def values(name: str) -> set[tuple[str, ...]]:
        return {line.fields[:1] for line in par.lines if line.name == name}

    flagless = (line for line in par.lines if line.name == "T2EFAC" and len(line.fields) > 2)
    efacs = {line.fields[-1:] for line in flagless if not line.fields[0].startswith("-")}
    global_repeated = bool(efacs & values("TNGLOBALEF"))

    def is_repeat(line: ParLine) -> bool:
        if line.name.startswith("CHROMGAUSS_"):
            number = line.name.rpartition("_")[2]
            return bool(values(f"GAUSEP_{number}") & values(f"CHROMGAUSS_EPOCH_{number}"))
        return line.name == FOR_TEMPO2 or (global_repeated and line.name in ("TNGLOBALEF", "TNGLOBALEQ"))

    return replace(par, lines=[line for line in par.lines if not is_repeat(line)])
