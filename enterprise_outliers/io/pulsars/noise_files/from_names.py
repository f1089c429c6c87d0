"""A noise dictionary: values under enterprise's names, or under a pulsar timing array's variants of them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....errors import InputError
from ....likelihoods.pta.noise.options import free_name
from ..timed_pulsar import Pulsar
from . import units
from .backends import backends_by, flag_that_names
from .source import Answers, NoiseSource, range_around, term_name

WHITE_NAME = re.compile(
    r"(?:(?:basis_ecorr|ecorr_sherman-morrison)_)?(?:(?P<backend>.*)_)??"
    r"(?P<quantity>efac|log10_(?:t2|tn)?equad|log10_ecorr|dmefac|log10_dmequad)"
)
_PARAMETER = re.compile(
    r"(?:(?P<signal>.*?)_)??"
    r"(?P<name>log10_A|gamma|log10_rho(?:_\d+)?|idx|log10_Amp|log10_tau|t0|sign_param|phase|sigma|log10_sigma"
    r"|epoch|n_earth)"
)
_PULSAR = re.compile(r"[BJ]?\d{4}[+-]\d\d")
_NUMBER = r"\d+(?:\.\d+)?"
_SIGNAL_ALIASES = {
    "": "red_noise",
    "rn": "red_noise",
    "dm": "dm_gp",
    "sw_gp": "gp_sw",
    "band_noise_mid_mid": "band_noise_mid",
    "band_noise_high_high": "band_noise_high",
}
#: The limits in MHz, which these names do not state, and whose they are.
_BANDS = {
    "band_noise_low": ([0, 960], "PPTA"),
    "band_noise_mid": ([960, 2048], "PPTA"),
    "band_noise_high": ([2048, 100_000], "PPTA"),
    "low_band_noise_low": ([0, 1284], "MPTA"),
    "high_band_noise_high": ([1284, 100_000], "MPTA"),
}
#: The keys under which the EPTA's feather files give each process's number of frequencies.
_COMPONENTS = {"red_components": "red_noise", "dm_gp_components": "dm_gp", "chrom_components": "chrom_gp"}
_NO_TERM = "the noise model has no such term"


def pulsars_in(values: Mapping[str, Any]) -> list[str]:
    return list(dict.fromkeys(key.partition("_")[0] for key in values if _PULSAR.match(key)))


def own_values(values: Mapping[str, Any], pulsar_name: str) -> dict[str, Any]:
    """This pulsar's values, without its name. A key that names no pulsar belongs to each."""
    prefix = f"{pulsar_name}_"
    # The EPTA's chains repeat the name in the keys of a dip.
    own = {key[len(prefix) :].removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}
    shared = (
        key for key in values if not (_PULSAR.match(key) or key.startswith(prefix) or key == pulsar_name)
    )
    return {key: values[key] for key in shared} | own


def noise_from_names(
    values: Mapping[str, Any],
    pulsar: Pulsar,
    answers: Answers,
    *,
    origin: str,
    frequencies: Mapping[str, int | None] | None = None,
    model: Mapping[str, Any] | None = None,
) -> NoiseSource:
    """Read the pulsar's `own_values`.

    `frequencies` are the EPTA's numbers of them by term, with None for a process that the pulsar lacks.
    `model` is that of the run which gave the values.
    """
    source, left = NoiseSource(origin=origin), dict(values)
    listed = {term: left.pop(key) for key, term in _COMPONENTS.items() if key in left}
    counts = listed | dict(frequencies or {})
    terms = {key: dict(x) for key, x in (model or {}).items() if isinstance(x, dict) and key != "parameters"}
    flags = {key: terms.get(key, {}).get("backend_flag") for key in ("white_noise", "ecorr")}
    _read_white_noise(source, left, pulsar, answers.backend_flag or flags["white_noise"], flags["ecorr"])
    _settle_equad(source, answers, doubt_t2=bool(listed))
    signals: dict[str, dict[str, Any]] = {}
    keys: dict[str, list[str]] = {}
    for key, value in left.items():
        if (match := _PARAMETER.fullmatch(key)) and (not isinstance(value, list) or "log10_rho" in key):
            signal = match["signal"] or ("n_earth" if match["name"] == "n_earth" else "")
            signal = _SIGNAL_ALIASES.get(signal, signal)
            if signals.setdefault(signal, {}).setdefault(match["name"], value) != value:
                raise InputError(f"{origin} gives {signal}_{match['name']} twice, once as {key}. Keep one.")
            keys.setdefault(signal, []).append(key)
        else:
            source.leave_unused(_NO_TERM, key)
    for signal, given in signals.items():
        if signal in terms and not any("log10_rho" in name for name in given):
            source.add_term(signal, given)
        elif reason := _read_signal(source, signal, given, pulsar):
            source.leave_unused(reason, *keys[signal])
    source.terms |= terms
    single = (model or {}).get("parameters")
    priors = (
        [key for key, x in single.items() if isinstance(x, list | dict)] if isinstance(single, dict) else []
    )
    source.leave_unused("only the priors of whole terms are taken from a run", *priors)
    source.assumptions = {(key, name): x for (key, name), x in source.assumptions.items() if key not in terms}
    _set_frequencies(source, counts)
    source.lists_processes = bool(counts or model or source.terms.keys() & {"red_noise", "dm_gp", "chrom_gp"})
    if answers.dm_units:
        source.set_dm_units(answers.dm_units, "--dm-units says")
    elif model:
        source.set_dm_units("enterprise", "a run of this package wrote it")
    elif counts:
        source.set_dm_units("temponest", "the EPTA uses those; --dm-units enterprise would leave it as it is")
    else:
        source.set_dm_units(None, "its name is the same in both")
    return source


def _read_white_noise(
    source: NoiseSource, left: dict[str, Any], pulsar: Pulsar, flag: str | None, ecorr_flag: str | None
) -> None:
    """Take the white noise out of `left`. A flag that is None is found from the names."""
    found: dict[str, dict[str, tuple[str, float]]] = {}
    for key in list(left):
        if match := WHITE_NAME.fullmatch(key):
            value, own = left.pop(key), found.setdefault(match["quantity"], {})
            if isinstance(value, list) or (key.endswith("efac") and value <= 0):
                raise InputError(
                    f"{source.origin}: {key} is {value}; it must be one number, and an EFAC above 0."
                )
            own[match["backend"] or ""] = (key, value)
    if scaling := {
        name for quantity in found if re.search("efac|equad", quantity) for name in found[quantity]
    }:
        flag = flag or flag_that_names(pulsar, scaling)
        source.terms["white_noise"] = {"backend_flag": flag} if flag else {}
    if names := set(found.get("log10_ecorr", ())):
        if not (ecorr_flag or names & set(backends_by(pulsar, flag))):
            ecorr_flag = flag_that_names(pulsar, names)
        source.terms["ecorr"] = {"backend_flag": ecorr_flag} if ecorr_flag else {}
    for quantity, by_backend in found.items():
        backends = backends_by(pulsar, (ecorr_flag if quantity == "log10_ecorr" else None) or flag)
        column = np.full(backends.size, np.nan)
        for backend, (key, value) in by_backend.items():
            rows = backends == backend if backend or len(by_backend) > 1 else np.ones(backends.size, bool)
            column[rows] = value
            if not rows.any():
                source.leave_unused("no TOA has their backend", key)
        if np.isfinite(column).any():
            source.white[quantity] = column
    if "dmefac" in source.white:
        source.white.setdefault("log10_dmequad", np.full(pulsar.toas.size, -np.inf))


def _settle_equad(source: NoiseSource, answers: Answers, *, doubt_t2: bool) -> None:
    """Merge the EQUADs into one convention, or ask which they follow."""
    columns = {name: source.white.pop(f"log10_{name}equad", None) for name in ("t2", "tn", "")}
    written = [(name, column) for name, column in columns.items() if column is not None]
    if not written:
        return
    setting = ("white_noise", "log10_equad")
    question = (
        "Add --equad tn if the variance is EFAC^2 sigma^2 + EQUAD^2, as in the EPTA's files and in the "
        "NANOGrav 9-year files other than B1937+21's, or --equad t2 if it is EFAC^2 (sigma^2 + EQUAD^2)."
    )
    if doubt_t2 and columns["t2"] is not None:
        written = [(answers.equad or "tn", columns["t2"])]
        if answers.equad:
            source.conversions[setting] = f"Took its log10_t2equad values as {answers.equad}, by --equad."
        else:
            source.questions[setting] = (
                "Its EQUADs are named log10_t2equad, but it is laid out as the EPTA's feather files are, "
                f"which hold TempoNest's EQUADs under that name. {question}"
            )
        source.assumptions["white_noise", "equad"] = (
            "Its EQUADs are named log10_t2equad, but the EPTA's are TempoNest's, so the model's are too."
        )
    elif written[0][0] == "":
        written = [(answers.equad or "t2", written[0][1])]
        if answers.equad:
            source.conversions[setting] = f"Took its EQUADs as {answers.equad}, by --equad."
        else:
            source.questions[setting] = f"It does not say which convention its EQUADs follow. {question}"
        source.assumptions["white_noise", "equad"] = (
            "It does not say which convention its EQUADs follow, so the model has t2; see --equad."
        )
    written.sort(key=lambda item: item[0] != answers.equad)
    (convention, merged), efac = written[0], np.nan_to_num(source.white.get("efac", 1.0), nan=1.0)
    for other, column in written[1:]:
        if other:
            shift = np.vectorize(units.convert_equad)(column, efac, written=other, wanted=convention)
            merged = np.where(np.isnan(merged), shift, merged)
        else:
            source.leave_unused("other EQUADs state their convention", "*_log10_equad")
    source.white["log10_equad"], source.terms["white_noise"]["equad"] = merged, convention


def _read_signal(source: NoiseSource, signal: str, given: dict[str, Any], pulsar: Pulsar) -> str | None:
    """Add the term for one of enterprise's signals, or return the reason not to."""
    names = set(given)
    if "n_earth" in names:
        source.add_term("solar_wind", {"n_earth": given["n_earth"]})
        return None
    if signal == "red_noise" and all(name.startswith("log10_rho") for name in names):
        count = len(given["log10_rho"]) if isinstance(given.get("log10_rho"), list) else len(names)
        source.add_term(signal, {}, spectrum="spectrum", frequencies=count)
        return "the amplitudes of a free spectrum are always sampled"
    if names <= {"log10_A", "gamma", "idx"}:
        return _read_process(source, signal, given, pulsar)
    written, signal = signal, term_name(signal)
    # An index among the values was a parameter, so it stays one.
    index = {"idx": range_around(given["idx"], 0, 7)} if "idx" in names else {}
    if {"log10_Amp", "phase"} <= names <= {"log10_Amp", "phase", "idx"}:
        source.add_term(signal, given, kind="annual", **index)
    elif {"t0", "log10_tau"} <= names <= {"t0", "log10_tau", "log10_Amp", "idx", "sign_param"}:
        if "cusp" in signal:  # which has the same parameters, and may be symmetric
            return _NO_TERM
        settings, key = index | _sign(given), signal
        if match := re.fullmatch(rf"expd-({_NUMBER})_({_NUMBER})_({_NUMBER})", written):
            settings |= {"idx": float(match[1]), "t0": [float(match[2]), float(match[3])]}
            key = free_name(source.terms, "dip")
        source.add_event(key, "dip", given, **settings)
        signal = key
    elif bump := _as_bump(given, signal):
        source.add_event(signal, "bump", bump, **index | _sign(bump))
    else:
        return _NO_TERM
    if "idx" not in source.terms[signal]:
        source.assumptions[signal, "idx"] = f"It has no chromatic index for {signal}, so that is 2."
    return None


def _sign(given: dict[str, Any]) -> dict[str, Any]:
    return {"sign_param": 1 if given.pop("sign_param") > 0 else -1} if "sign_param" in given else {}


def _as_bump(given: dict[str, Any], signal: str) -> dict[str, float] | None:
    values = dict(given)
    is_pptas = signal == "dmgauss" and "epoch" in values
    if is_pptas and abs(values.get("log10_sigma", math.inf)) < 9:
        values["t0"], values["sigma"] = values.pop("epoch"), 10 ** values.pop("log10_sigma")
    if not {"t0", "sigma"} <= set(values) <= {"t0", "sigma", "log10_Amp", "idx", "sign_param"}:
        return None
    if values["t0"] > 1e6:  # the MPTA's are in seconds
        values["t0"], values["sigma"] = values["t0"] / 86400, values["sigma"] / 86400
    return values if values["sigma"] > 0 else None


def _read_process(source: NoiseSource, signal: str, given: dict[str, Any], pulsar: Pulsar) -> str | None:
    settings: dict[str, Any] = {}
    if match := re.fullmatch(rf"cn_({_NUMBER})_gp", signal):
        signal, settings = "chrom_gp", {"idx": float(match[1])}
    elif "idx" in given and re.fullmatch(r"chrom\w*", signal):
        settings = {"kind": "chrom_gp", "idx": range_around(given["idx"], 0, 7)}
    elif "idx" in given:
        return _NO_TERM
    elif signal == "chrom_gp":
        source.assumptions[signal, "idx"] = (
            "It has no index for chrom_gp, so that is 4; see --chromatic-index."
        )
    elif signal == "gp_sw":
        settings = {"gamma": [-4, 4]}  # as the PPTA and the MPTA have it
    elif signal == "hf_noise":
        settings = {"kind": "red_noise"}
    elif signal in _BANDS:
        band, array = _BANDS[signal]
        if np.sum((band[0] <= pulsar.freqs) & (pulsar.freqs < band[1])) < 2:
            return "too few TOAs lie in their band"
        settings = {"kind": "red_noise", "band": list(band)}
        source.assumptions[signal, "band"] = (
            f"It has no limits for {signal}, so those are the {array}'s: {band[0]} to {band[1]} MHz."
        )
    elif match := re.fullmatch(r"(?:group|system)_noise_(.+)", signal):
        flag = source.terms.get("white_noise", {}).get("backend_flag")
        if np.sum(backends_by(pulsar, flag) == match[1]) < 2:
            return "no TOA has their backend"
        signal, settings = term_name(signal), {"kind": "red_noise", "backend": match[1]}
    elif signal not in ("red_noise", "dm_gp"):
        return _NO_TERM
    if signal in source.terms:
        return f"another key gives {signal}"
    source.add_term(signal, given, **settings)
    if signal == "red_noise" and (gamma := given.get("gamma", 0)) < 0:
        source.questions[signal, "gamma"] = (
            f"Its red noise has gamma = {gamma:.3g}, which would rise with frequency. That is the sign of "
            "tempo's RNIDX. Say which is meant in a file for --noise-model, as with the line "
            f"red_noise.gamma = {-gamma:.6g}"
        )
    return None


def _set_frequencies(source: NoiseSource, counts: Mapping[str, Any]) -> None:
    for key, count in counts.items():
        if count is None:
            if source.terms.pop(key, None) is not None:
                names = [f"{key}_{name}" for term, name in source.values if term == key]
                source.leave_unused("their process has no frequencies", *names)
        elif isinstance(count, list) or count != int(count) or count < 1:
            raise InputError(f"{source.origin}: {key} has {count} frequencies. Give a whole number above 0.")
        else:
            source.terms.setdefault(key, {})["frequencies"] = int(count)
    for key, term in source.terms.items():
        is_process = (key, "log10_A") in source.values or (key, "gamma") in source.values
        if is_process and "frequencies" not in term:
            flag = "--dm-frequencies" if key == "dm_gp" else "--frequencies"
            source.assumptions[key, "frequencies"] = (
                f"It does not say how many frequencies {key} has, so that is the default. Set it with {flag} "
                "or --noise-model."
            )
