"""The options of the commands' noise model, which are short forms of the common changes to it."""

import itertools
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...._options import Option, option, options_of
from ....errors import InputError
from .chromatic import FREE_INDEX
from .efac_equad import EQUAD_CONVENTIONS
from .process import DEFAULT_FREQUENCIES, MOST_FREQUENCIES, FourierProcess
from .tables import ModelTable, kind_of, merged, term_classes

#: How many days the start of an event may lie from the MJD that the user gives.
EVENT_WINDOW_DAYS = 50
#: Stored results list the first so many options whatever their values.
_ALWAYS_RECORDED = 7


def _frequencies_of(process: str) -> Any:
    return option(None, f"Fourier frequencies of {process} alone", metavar="N", minimum=1)


@dataclass(frozen=True, kw_only=True)
class NoiseOptions:
    equad: str = option(
        "t2",
        "t2: EFAC^2 (sigma^2 + EQUAD^2); tn: TempoNest's. Also that of a noise file that does not state "
        "its own",
        choices=EQUAD_CONVENTIONS,
    )
    ecorr: bool = option(True, "ECORR, for each backend")
    frequencies: int = option(
        DEFAULT_FREQUENCIES, "Fourier frequencies of each process", metavar="N", minimum=1
    )
    red_noise: str = option("powerlaw", "the red noise's spectrum", choices=("powerlaw", "spectrum", "none"))
    dm_noise: bool | None = option(None, "a DM power law", default_help="if there is no DMX")
    chromatic_noise: bool = option(False, "a power law of chromatic index 4")
    epoch_outliers: bool = option(False, "also find whole shifted observations")

    red_frequencies: int | None = _frequencies_of("red noise")
    dm_frequencies: int | None = _frequencies_of("DM noise")
    chromatic_frequencies: int | None = _frequencies_of("chromatic noise")
    chromatic_index: float | str | None = option(
        None, "chromatic noise of this index; vary samples it from 0 to 7", metavar="VALUE|vary"
    )
    solar_wind: bool = option(False, "the solar wind, with a density to be fitted")
    annual_dm: bool = option(False, "a yearly sinusoid in the DM")
    dip: Sequence[float] | None = option(None, "an exponential dip that starts near this MJD", metavar="MJD")
    bump: Sequence[float] | None = option(None, "a Gaussian bump centred near this MJD", metavar="MJD")
    backend_flag: str | None = option(
        None,
        "the tim flag that defines a backend, or none",
        metavar="FLAG",
        default_help="enterprise's choice",
    )


@cache
def noise_options() -> dict[str, Option]:
    """The options by name."""
    return options_of(NoiseOptions)


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that were given, as plain data.

    Raises:
        InputError: if an option is unknown, has a value that it does not take, or contradicts another.
    """
    known = noise_options()
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"The noise model has no option {unknown[0]}. It has {', '.join(known)}.")
    given = {
        name: known[name].checked(bool(value) if _is_switch(known[name], value) else value)
        for name, value in options.items()
        if not (value is None and known[name].default is None)
    }
    for name, value in given.items():
        if name.endswith("frequencies") and value > MOST_FREQUENCIES:
            raise InputError(f"{name} is {value}; it must be a whole number from 1 to {MOST_FREQUENCIES}.")
    if isinstance(index := given.get("chromatic_index"), str) and index != "vary":
        raise InputError(f"chromatic_index is {index!r}; it must be a number, or vary.")
    for setting, switch in [
        ("red_frequencies", "red_noise"),
        ("dm_frequencies", "dm_noise"),
        ("chromatic_frequencies", "chromatic_noise"),
        ("chromatic_index", "chromatic_noise"),
    ]:
        if setting in given and given.get(switch) in (False, "none"):
            raise InputError(f"{setting} is given, but {switch} is switched off. Drop one of the two.")
    return given


def recorded_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as they are stored with a result or a study.

    The later ones are left out while they have their defaults, so that what was stored before they existed
    still matches.
    """
    return {
        name: value
        for position, (name, declared) in enumerate(noise_options().items())
        if (value := options.get(name, declared.default)) != declared.default or position < _ALWAYS_RECORDED
    }


def with_options(model: ModelTable, given: Mapping[str, Any]) -> dict[str, Any]:
    """The model with the changes that the `checked_options` ask for."""
    model = merged(model, _switched_terms(given))
    white_noise = {key: given[key] for key in ("equad", "backend_flag") if key in given}
    model = merged(model, {"white_noise": white_noise})
    red = model["red_noise"]
    if red is not False and given.get("red_noise") not in (None, red.get("spectrum", "powerlaw")):
        priors = ("log10_A", "gamma", "log10_rho")  # they belong to the other spectrum
        kept = {key: value for key, value in red.items() if key not in priors}
        model["red_noise"] = kept | {"spectrum": given["red_noise"]}
    if "frequencies" in given:
        model = merged(model, {name: {"frequencies": given["frequencies"]} for name in _processes(model)})
    for name, prefix in [("red_noise", "red"), ("dm_gp", "dm"), ("chrom_gp", "chromatic")]:
        if f"{prefix}_frequencies" in given:
            model = merged(model, {name: {"frequencies": given[f"{prefix}_frequencies"]}})
    if (index := given.get("chromatic_index")) is not None:
        model = merged(model, {"chrom_gp": {"idx": FREE_INDEX if index == "vary" else index}})
    for kind in ("dip", "bump"):
        for mjd in given.get(kind, []):
            window = [mjd - EVENT_WINDOW_DAYS, mjd + EVENT_WINDOW_DAYS]
            model[free_name(model, kind)] = {"kind": kind, "t0": window}
    return model


def free_name(taken: Container[str], kind: str) -> str:
    """A name for one more event of this kind. That of a dip is enterprise_extensions'."""
    names = (f"{'dmexp' if kind == 'dip' else kind}_{number}" for number in itertools.count(1))
    return next(name for name in names if name not in taken)


def _is_switch(declared: Option, value: Any) -> bool:
    return bool in declared.allowed_types and value in (0, 1)


def _switched_terms(given: Mapping[str, Any]) -> dict[str, Any]:
    names = {"ecorr": "ecorr", "dm_noise": "dm_gp", "chromatic_noise": "chrom_gp", "solar_wind": "solar_wind"}
    terms = {name: given[switch] for switch, name in names.items() if switch in given}
    if "red_noise" in given:
        terms["red_noise"] = given["red_noise"] != "none"
    if "annual_dm" in given:
        terms["dm_s1yr"] = given["annual_dm"] and {"kind": "annual"}
    # A setting of a process asks for that process.
    if "dm_frequencies" in given:
        terms["dm_gp"] = True
    if given.keys() & {"chromatic_frequencies", "chromatic_index"}:
        terms["chrom_gp"] = True
    return terms


def _processes(model: ModelTable) -> list[str]:
    kinds = [kind for kind, term in term_classes().items() if issubclass(term, FourierProcess)]
    return [name for name, table in model.items() if table is not False and kind_of(name, table) in kinds]
