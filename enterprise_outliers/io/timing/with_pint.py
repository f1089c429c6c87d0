"""Time a pulsar with PINT, leaving PINT's and astropy's global settings as they were."""

import contextlib
import json
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from importlib import resources as package_files
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.constants import c as light_speed
from astropy.coordinates import solar_system_ephemeris
from astropy.utils import iers
from loguru import logger as pint_logger
from pint import solar_system_ephemerides
from pint.utils import taylor_horner_deriv

from ..._text import some_of
from ..._types import FloatArray
from ...errors import InputError
from ..par import ParFile
from ..pulsar import Pulsar, backend_names, flag_columns
from ..tim import Toa
from ..timing_text import CAUTION
from .pint_model import bipm_version, build_model
from .pint_toas import flag_sum, group_by_site, make_toas, read_clocks
from .resources import Resources

_PLANET_ROWS = {"venus": 1, "earth": 2, "jupiter": 4, "saturn": 5, "uranus": 6, "neptune": 7}
_SAID_IN_OUR_WORDS = re.compile("T2 binary model|'UNITS TCB'|from TCB to TDB|DDK model uses KIN")
_ONE_AT_A_TIME = threading.Lock()
_default_sink = [0]


def time_with_pint(par: ParFile, toas: Sequence[Toa], resources: Resources) -> tuple[Pulsar, list[str]]:
    notes: list[str] = []
    with _ONE_AT_A_TIME, _warnings_into(notes), _bundled_earth_rotation():
        sites = group_by_site(toas)
        model = build_model(par, {toa.jump for toa in toas} - {0}, notes)
        bipm = bipm_version(model, notes)
        clocks = {site: read_clocks(site, bipm, resources) for site in sites}
        ephem = _ephemeris_name(model, resources, notes)
        with _ephemeris(ephem, resources.ephemeris(ephem), toas):
            table = make_toas(toas, sites, clocks, ephem)
            try:
                pulsar = _pulsar(model, table, toas, notes)
            except Exception as error:  # such as an orbit that cannot exist
                raise InputError(
                    f"{par.text.path}: PINT cannot evaluate this timing model "
                    f"({type(error).__name__}: {error}). Check its values."
                ) from error
    return pulsar, notes


def _pulsar(model: Any, table: Any, toas: Sequence[Toa], notes: list[str]) -> Pulsar:
    direction = model.ssb_to_psb_xyz_ICRS(table["tdbld"].value.astype(float)).value
    approach = np.sum(table["ssb_obs_vel"].quantity * direction, axis=1) / light_speed
    freqs = table["freq"].quantity * (1 - approach.to_value(""))
    model.barycentric_radio_freq = lambda _: freqs  # PINT would work them out again for each DMX window
    design, names, _ = model.designmatrix(table)
    barycentric = model.get_barycentric_toas(table).to_value(u.day)
    sky = model.get_psr_coords().icrs

    def position(body: str) -> FloatArray:
        return ((table.table[f"obs_{body}_pos"] + table.table["ssb_obs_pos"]) / light_speed).to_value(u.s)

    planets, sun = np.full((len(toas), 9, 6), np.nan), np.zeros((len(toas), 6))
    sun[:, :3] = position("sun")
    for body, row in _PLANET_ROWS.items():
        planets[:, row, :3] = position(body)
    flags, telescope = flag_columns([toa.all_flags() for toa in toas]), np.array(table.get_obss(), dtype=str)
    theta, phi = float(np.pi / 2 - sky.dec.rad), float(sky.ra.rad)
    return Pulsar(
        name=model.PSR.value,
        toas=barycentric.astype(float) * 86400,
        stoas=np.array(table.get_mjds().value) * 86400,
        residuals=_residuals(model, table, toas, notes),
        toaerrs=np.array(table.get_errors().to_value(u.s)),
        freqs=np.array(freqs.to_value(u.MHz), dtype=float),
        Mmat=design,
        backend_flags=backend_names(flags, len(toas)),
        telescope=telescope,
        flags=flags,
        pos=np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]),
        pos_t=np.broadcast_to(direction, (len(toas), 3)).copy(),
        sunssb=sun,
        planetssb=planets,
        theta=theta,
        phi=phi,
        pdist=_distance(model.PSR.value),
        dm=float(model.DM.value) if "DM" in model.params and model.DM.value is not None else None,
        dmx={name: _dmx_window(model, name) for name in names if name.startswith("DMX_")} or None,
        fitpars=names,
        setpars=[name for name in model.params if name not in names and model[name].value is not None],
        spin_period=float(1 / model.F0.value),
    )


def _residuals(model: Any, table: Any, toas: Sequence[Toa], notes: list[str]) -> FloatArray:
    """PINT's residuals, but wrapped around the bulk of the TOAs and not the first, a possible outlier."""
    phase = model.phase(table, abs_phase=False)
    turns = phase.frac.value + flag_sum(toas, "padd", "phase") + [toa.turns for toa in toas]
    numbered = ["pn" in toa.line.flags for toa in toas]
    if all(numbered) and model.TRACK.value != "0":
        whole = phase.int.value - flag_sum(toas, "pn")
        turns += whole - whole[0]
    else:
        if any(numbered) or model.TRACK.value == "-2":
            notes.append("Took the nearest pulse for each TOA: some have no -pn flag, or TRACK is 0.")
        blocks, coherence = np.array([toa.jump for toa in toas]), 0.0
        for block in np.unique(blocks):  # each JUMP block has an unknown offset, and so a centre, of its own
            rows = blocks == block
            total = np.sum(np.exp(2j * np.pi * turns[rows].astype(float)))
            turns[rows] = (turns[rows] - np.angle(total) / (2 * np.pi) + 0.5) % 1 - 0.5
            coherence += abs(total) / len(toas)
        if coherence < 0.5:
            notes.append(
                f"{CAUTION}The residuals spread over the whole turn, so the par file does not predict these "
                "TOAs and the results will mean little. Check that it is this pulsar's, and its UNITS."
            )
    turns -= np.average(turns, weights=[toa.error_us**-2 for toa in toas])
    elapsed = (table.table["tdbld"].value - model.PEPOCH.value) * 86400
    spin = taylor_horner_deriv(elapsed, [0.0, *(term.value for term in model.get_spin_terms())])
    return np.array(turns / spin, dtype=float)


def _dmx_window(model: Any, name: str) -> dict[str, Any]:
    error = model[name].uncertainty_value
    return {
        "DMX": float(model[name].value),
        "DMXerr": None if error is None else float(error),
        "DMXR1": float(model[name.replace("DMX", "DMXR1")].value),
        "DMXR2": float(model[name.replace("DMX", "DMXR2")].value),
        "fit": True,
    }


def _distance(name: str) -> tuple[float, float]:
    """From enterprise's catalogue, in kpc, with its default."""
    known = json.loads((package_files.files("enterprise") / "datafiles/pulsar_distances.json").read_text())
    distance, error = next((known[key] for key in (name, f"J{name}", f"B{name}") if key in known), (1.0, 0.2))
    return distance, error


def _ephemeris_name(model: Any, resources: Resources, notes: list[str]) -> str:
    asked, given = model.EPHEM.value, resources.ephem_file
    if given is None and asked is None:
        notes.append("The par file has no EPHEM line: used DE421.")
    elif given is not None and asked is not None and asked.lower() not in given.name.lower():
        notes.append(f"{CAUTION}The par file asks for the ephemeris {asked}: used {given.name}, as told.")
    return asked or "DE421"


@contextlib.contextmanager
def _ephemeris(name: str, path: Path, toas: Sequence[Toa]) -> Iterator[None]:
    """Have PINT take this file for the ephemeris of that name."""
    loaded = solar_system_ephemerides.loaded_ephems
    before = dict(loaded)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(solar_system_ephemeris.set(str(path.absolute())))
            for segment in solar_system_ephemeris.kernel.segments:
                segment.compute(
                    np.array([min(toa.line.mjd for toa in toas), max(toa.line.mjd for toa in toas)])
                    + 2400000.5
                )
        except Exception as error:  # jplephem checks little, so a wrong file fails in many ways
            raise InputError(
                f"{path} is not a whole JPL ephemeris that covers these TOAs ({error}). "
                f"Give --ephem-file a file like {name.lower()}.bsp."
            ) from error
        loaded[name.lower()] = str(path)
        try:
            yield
        finally:
            loaded.clear()
            loaded.update(before)


@contextlib.contextmanager
def _bundled_earth_rotation() -> Iterator[None]:
    """Use the tables that came with astropy, which otherwise goes online for newer ones."""
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "warn"),
    ):
        yield


@contextlib.contextmanager
def _warnings_into(notes: list[str]) -> Iterator[None]:
    """Turn PINT's warnings into notes, and mute the debugging lines that it prints unless set up not to."""
    messages: list[str] = []
    try:
        pint_logger.remove(_default_sink[0])
        muted = True
    except ValueError:  # the caller has set up PINT's logging
        muted = False
    sink = pint_logger.add(lambda entry: messages.append(entry.record["message"]), level="WARNING")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning):
                warnings.simplefilter("ignore", category)
            yield
    finally:
        pint_logger.remove(sink)
        if muted:
            _default_sink[0] = pint_logger.add(lambda entry: print(entry, end="", file=sys.stderr))
    messages = [
        " ".join(text.split()).rstrip(".") for text in messages + [str(item.message) for item in caught]
    ]
    unknown = [
        match[1] for text in messages if (match := re.match(r"Unrecognized parfile line '([^\s']+)", text))
    ]
    if unknown:
        notes.append(f"{CAUTION}Ignored par lines that PINT does not know: {some_of(unknown, limit=20)}.")
    others = [
        text
        for text in messages
        if not text.startswith("Unrecognized") and not _SAID_IN_OUR_WORDS.search(text)
    ]
    if overlaps := [text for text in others if "overlaps with DMX" in text]:
        others = [text for text in others if text not in overlaps] + [
            f"{overlaps[0]}; {len(overlaps)} such in all"
        ]
    for text in dict.fromkeys(others):
        if setting := re.fullmatch(r"PINT (?:only supports|does not support) '(\w+).*'", text):
            notes.append(f"Ignored {setting[1]}: {text}.")
        else:
            notes.append(f"{CAUTION}{text}.")
