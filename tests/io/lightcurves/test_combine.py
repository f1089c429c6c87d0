"""Several sources become one light curve in one unit."""

import hashlib

import numpy as np
import pytest

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.lightcurves import load_lightcurve
from tests.io.lightcurves import examples
from tests.io.lightcurves.examples import CLEAN, CLEAN_POINTS, labels, notes, points

LATER = CLEAN.replace("580", "590")


@pytest.mark.parametrize(
    ("files", "name", "expected"),
    [
        (["Q1_north.csv", "Q1_new.csv"], "Q1", ["north", "new"]),
        (["Q1_1.csv", "Q1_2.csv"], "Q1", ["Q1_1", "Q1_2"]),
        (["a/lc.csv", "b/lc.csv"], "lc", ["lc_a", "lc_b"]),
        (["lc.csv", "lc.txt"], "lc", ["lc_1", "lc_2"]),
    ],
)
def test_each_plain_file_is_a_survey(write, files, name, expected):
    paths = [write(text, file) for text, file in zip((CLEAN, LATER), files, strict=True)]
    curve = load_lightcurve(*paths)
    assert (curve.metadata["name"], labels(curve)[::3]) == (name, expected)
    assert curve.table["file"].tolist()[::3] == list(map(str, paths))
    assert curve.metadata["inputs"][1] == {
        "path": str(paths[1]),
        "sha256": hashlib.sha256(LATER.encode()).hexdigest(),
    }


def test_fluxes_are_used_if_only_they_are_common_and_get_one_unit(write):
    curve = load_lightcurve(write(examples.ATLAS, "a.txt"), write(examples.SKY_PATROL_1, "b.csv"))
    np.testing.assert_allclose(curve.table["value"], [316, -99, 6100, -1500, 4000])
    np.testing.assert_allclose(curve.table["error"], [30, 99, 110, 1600, 120])
    assert (curve.metadata["unit"], curve.metadata["flux_unit"]) == ("flux", "uJy")


def test_magnitudes_and_fluxes_mix_only_on_request():
    magnitudes = {"mjd": [58000], "mag": [16.4], "mag_err": [0.01]}
    fluxes = {"mjd": [58001, 58002], "flux (mJy)": [1.0, 0.02], "flux_err": [0.01, 0.01]}
    with pytest.raises(InputError, match=r"source 1 has only magnitudes and source 2 only fluxes.*--unit"):
        load_lightcurve(magnitudes, fluxes)
    curve = load_lightcurve(magnitudes, fluxes, unit="flux")
    np.testing.assert_allclose(
        points(curve), [(58000, 1000, 9.21034), (58001, 1000, 10), (58002, 20, 10)], 1e-6
    )
    curve = load_lightcurve(magnitudes, fluxes, unit="mag")
    np.testing.assert_allclose(points(curve), [(58000, 16.4, 0.01), (58001, 16.4, 0.01085736)], 1e-6)
    assert "below 3 sigma" in notes(curve)


def test_a_flux_of_no_stated_unit_does_not_mix_with_janskys():
    stated = {"mjd": [58000], "flux (mJy)": [2.0], "flux_err (uJy)": [100]}
    unstated = {"mjd": [58001], "flux": [3000], "flux_err": [200]}
    with pytest.raises(InputError, match="--flux-unit"):
        load_lightcurve(stated, unstated)
    curve = load_lightcurve(stated, unstated, flux_unit="uJy")
    np.testing.assert_allclose(points(curve), [(58000, 2, 0.1), (58001, 3, 0.2)])


def test_values_of_no_stated_kind(write):
    path, values = write(CLEAN), ([59000.0, 59001.0], [150.0, 151.0], 1.0)
    with pytest.raises(InputError, match=r"seems to hold magnitudes and source 2 fluxes.*--unit"):
        load_lightcurve(path, values)
    curve = load_lightcurve(path, ([59000.0], [15.0], 0.1))
    assert points(curve) == [*CLEAN_POINTS, (59000, 15, 0.1)]
    assert curve.table["line"].tolist() == [2, 3, 4, 0]
    curve = load_lightcurve(([59000.0], [15.0], 0.1), unit="flux")
    assert (points(curve), curve.metadata["unit"]) == ([(59000, 15, 0.1)], "flux")


def test_millimagnitudes(read):
    assert points(read("mjd,mag,err (mmag)\n58000,15,20\n")) == [(58000, 15, 0.02)]
    assert points(read("mjd,mag (mmag),err\n58000,150,20\n")) == [(58000, 0.15, 0.02)]


def test_errors_in_per_cent(read):
    assert points(read("mjd,flux,err (%)\n58000,-50,4\n")) == [(58000, -50, 2)]


def test_no_point_counts_twice(write):
    first = write(examples.SKY_PATROL_1, "old.csv")
    with pytest.raises(InputError, match="same content"):
        load_lightcurve(first, write(examples.SKY_PATROL_1, "copy.csv"))
    longer = examples.SKY_PATROL_1 + "2458600.5,2019-04-26.998,bF,1.4,17.5,14.8,0.03,4.3,0.12,g\n"
    curve = load_lightcurve(first, write(longer, "new.csv"))
    assert curve.table["value"].tolist() == [14.5, 14.9, 14.8]
    assert "new.csv: set aside 2 rows that an earlier source also has" in notes(curve)


def test_files_of_different_objects(write):
    paths = write(examples.CRTS, "crts.csv"), write(examples.ZTF, "ztf.csv")
    with pytest.raises(InputError, match="different objects"):
        load_lightcurve(*paths)
    assert labels(load_lightcurve(*paths, object="all")) == ["CRTS", "CRTS", "ZTF_g", "ZTF_r"]


def test_options_apply_to_the_files_that_need_them(write):
    odd = write("when,how,much\n59000,15,0.1\n", "odd.csv")
    curve = load_lightcurve(
        write(CLEAN), odd, time_column="when", value_column=["mag", "how"], error_column="much"
    )
    assert points(curve) == [*CLEAN_POINTS, (59000, 15, 0.1)]


def test_a_band_that_only_one_file_has(write):
    paths = write(examples.SKY_PATROL_1, "asassn.csv"), write(examples.ZTF, "ztf.csv")
    assert labels(load_lightcurve(*paths, band=["V", "zr"])) == ["ASAS-SN_V", "ZTF_r"]
    assert labels(load_lightcurve(*paths, band="G")) == ["ASAS-SN_g", "ZTF_g"]
