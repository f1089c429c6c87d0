"""The terms of a stored run's noise model, whichever release made it."""

from typing import Any

from ..sampling.result import Result

#: Each term's settings, under its enterprise signal's name. They are those of `noise_model.toml`.
Terms = dict[str, dict[str, Any]]


def noise_terms(result: Result) -> Terms | None:
    """None for a run on the user's own PTA, of which only the parameters' names are known."""
    if recorded := result.metadata.get("noise_terms"):
        return {key: term for key, term in recorded.items() if isinstance(term, dict) and "kind" in term}
    options = result.metadata.get("noise_model")
    return None if options is None else standard_processes(result, options["frequencies"])


def standard_processes(result: Result, frequencies: int) -> Terms:
    """Those of the red, DM and chromatic processes that the names of the parameters show."""
    names = [*result.samples, *result.metadata.get("constants", {})]
    return {
        key: {"kind": key, "frequencies": frequencies}
        for key in ("red_noise", "dm_gp", "chrom_gp")
        if any(name.startswith(f"{result.metadata['name']}_{key}_") for name in names)
    }
