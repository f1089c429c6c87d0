"""tempo2's tropospheric delay, which assumes sea-level pressure at every site and ignores the horizon."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.constants import c as light_speed
from astropy.coordinates import EarthLocation
from astropy.time import Time
from pint.models.troposphere_delay import TroposphereDelay
from pint.observatory import get_observatory
from pint.observatory.topo_obs import TopoObs

from ....._text import count_of
from ....._types import FloatArray
from ....notes import CAUTION

_ZENITH_DELAY = (0.02268 * 101.325 * u.m / light_speed).to_value(u.s)  # Davis et al. (1985), for kPa


def tropospheric_delay(model: Any, table: Any, notes: list[str]) -> FloatArray:
    """Return the delay in seconds. It applies below the horizon too, as TOAs simulated there include it."""
    seconds, below, mapping = np.zeros(len(table)), 0, TroposphereDelay().mapping_function
    direction = model.coords_as_ICRS().cartesian.xyz.value
    for name, rows in table.get_obs_groups():
        if isinstance(site := get_observatory(name), TopoObs):
            location, times = site.earth_location_itrf(), Time(table.get_mjds()[rows], format="mjd")
            altitude = _geometric_altitude(direction, location, times)
            # tempo2 has the cosine of the latitude here, where Davis et al. have that of twice the latitude.
            gravity = 1 - 0.00266 * np.cos(location.lat.rad) - 2.8e-7 * location.height.to_value(u.m)
            seconds[rows] = (
                _ZENITH_DELAY / gravity * mapping(altitude, location.lat, location.height, times.mjd)
            )
            below += int(np.count_nonzero(altitude < 0))
    if below:
        notes.append(
            f"{CAUTION}The pulsar is below the horizon for {count_of(below, 'TOA')}. Unless they are "
            "simulated, check their site and its code."
        )
    return seconds


def _geometric_altitude(direction: FloatArray, location: EarthLocation, times: Time) -> u.Quantity:
    """Without aberration, as in tempo2.

    Just below the horizon the mapping function has poles, near which an arcsecond is worth a microsecond.
    """
    above = EarthLocation.from_geodetic(location.lon, location.lat, location.height + 1 * u.km)
    zenith = above.get_gcrs_posvel(times)[0] - location.get_gcrs_posvel(times)[0]
    return np.arcsin(np.clip(direction @ zenith.xyz.to_value(u.km), -1, 1)) * u.rad
