"""Each survey's files read without options."""

import csv
import json
from collections import Counter

import numpy as np
import pytest

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.lightcurves import load_lightcurve
from tests.io.lightcurves import examples
from tests.io.lightcurves.examples import labels, notes, points


@pytest.fixture
def folder(shared_data):
    return shared_data / "lightcurves"


def test_the_papers_660_points(folder):
    paths = [folder / f"PG1302_{survey}.dat" for survey in ("CRTS", "ASAS-SN_DR9", "LINEAR_binned1")]
    curve = load_lightcurve(*paths)
    expected = np.vstack([np.loadtxt(path, delimiter=",", skiprows=1) for path in paths])
    np.testing.assert_array_equal(points(curve), expected)
    assert Counter(labels(curve)) == {"CRTS": 290, "ASAS-SN_DR9": 232, "LINEAR_binned1": 138}
    assert list(curve.table) == ["index", "mjd", "survey", "value", "error", "file", "line"]
    assert curve.table["index"].tolist() == list(range(660))
    metadata = json.loads(json.dumps(curve.metadata))
    assert (metadata["name"], metadata["unit"], metadata["notes"]) == ("PG1302", "mag", [])


def test_real_sky_patrol_download(folder):
    path = folder / "asassn_v1_download.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    good = [row for row in rows if row["mag_err"] != "99.990"]
    curve = load_lightcurve(path)
    assert points(curve) == [
        (float(r["HJD"]) - 2400000.5, float(r["mag"]), float(r["mag_err"])) for r in good
    ]
    assert labels(curve) == ["ASAS-SN_" + row["Filter"] for row in good]
    assert "57 of 4954 rows: upper limits" in notes(curve)
    assert "296 of 4954 rows: placeholders" in notes(curve)
    assert len(points(load_lightcurve(path, unit="flux"))) == 4954 - 296
    assert {"ASAS-SN_bf_V", "ASAS-SN_bF_g"} < set(labels(load_lightcurve(path, survey_column="camera")))


def test_real_crts_download_is_one_object_in_file_order(folder):
    path = folder / "crts_download.csv"
    curve = load_lightcurve(path)
    np.testing.assert_array_equal(
        points(curve), np.loadtxt(path, delimiter=",", skiprows=1, usecols=(5, 1, 2))
    )
    assert set(labels(curve)) == {"CRTS"}
    assert "1009070015357, 2010179006026 for one object" in notes(curve)


def test_real_atlas_download_is_read_as_fluxes(folder):
    path = folder / "atlas_forced.txt"
    curve = load_lightcurve(path)
    np.testing.assert_array_equal(points(curve), np.loadtxt(path, usecols=(0, 3, 4)))
    assert Counter(labels(curve)) == {"ATLAS_o": 24, "ATLAS_c": 8}
    assert (curve.metadata["unit"], curve.metadata["flux_unit"]) == ("flux", "uJy")


def test_atlas_fluxes_convert_to_the_magnitudes_that_atlas_prints(folder):
    path = folder / "atlas_forced.txt"
    curve = load_lightcurve(path, unit="mag")
    printed = np.loadtxt(path, usecols=1)[curve.table["line"] - 2]
    np.testing.assert_allclose(curve.table["value"], printed, atol=0.005)  # the fluxes are rounded to 1 uJy
    assert "if they are differences" in notes(curve)


@pytest.mark.parametrize("name", ["asassn_v1_download.csv", "crts_download.csv", "atlas_forced.txt"])
def test_real_downloads_draw_no_warning(folder, name):
    assert load_lightcurve(folder / name).metadata["warnings"] == []


def test_sky_patrol_1(read):
    curve = read(examples.SKY_PATROL_1)
    assert points(curve) == [(57001.25, 14.5, 0.02), (58500.0, 14.9, 0.03)]
    assert labels(curve) == ["ASAS-SN_V", "ASAS-SN_g"]
    assert curve.table["line"].tolist() == [3, 5]
    assert curve.metadata["time_frame"] == "heliocentric"


def test_a_flux_is_a_measurement_where_the_magnitude_is_a_limit(read):
    curve = read(examples.SKY_PATROL_1, unit="flux")
    assert curve.table["value"].tolist() == [6.1, -1.5, 4.0]
    assert curve.metadata["flux_unit"] == "mJy"


@pytest.mark.parametrize(
    "text", [examples.SKY_PATROL_2_WEB, examples.SKY_PATROL_2_CLIENT], ids=["web", "client"]
)
def test_sky_patrol_2(read, text):
    curve = read(text)
    assert points(curve) == [(58000.25, 14.5, 0.02), (58003.25, 14.9, 0.03)]
    assert labels(curve) == ["ASAS-SN_V", "ASAS-SN_g"]
    assert "1 of 4 rows: upper limits" in notes(curve)
    assert "1 of 4 rows: flagged" in notes(curve)
    assert len(points(read(text, keep_flagged=True))) == 3


def test_ztf(read):
    curve = read(examples.ZTF)
    assert points(curve) == [(58300.25, 17.5, 0.02), (58302.25, 17.1, 0.03)]
    assert labels(curve) == ["ZTF_g", "ZTF_r"]
    assert "flagged in column 'catflags'" in notes(curve)
    assert read(examples.ZTF, time_column="hjd").table["mjd"] == pytest.approx(
        [58300.253, 58302.253], abs=1e-8
    )
    assert labels(read(examples.ZTF, band="r")) == labels(read(examples.ZTF, band="zr")) == ["ZTF_r"]


def test_ztf_cone_search_with_a_neighbour(read):
    text = examples.ZTF + examples.ZTF_NEIGHBOUR
    with pytest.raises(InputError, match=r"several objects.*600205200000009.*--object"):
        read(text)
    assert points(read(text, object=600105200000001)) == points(read(examples.ZTF))
    assert points(read(text, object="600205200000009")) == [(58302.25, 19.0, 0.08)]


def test_ztf_forced_photometry_is_put_on_one_zero_point(read):
    curve = read(examples.ZTF_FORCED)
    np.testing.assert_allclose(points(curve), [(58300.25, 100, 5), (58301.25, -20, 5)], rtol=1e-12)
    assert labels(curve) == ["ZTF-forced_g", "ZTF-forced_r"]
    two_fields = examples.ZTF_FORCED.replace(" 1 600", " 1 1600")
    assert labels(read(two_fields)) == ["ZTF-forced_600_g", "ZTF-forced_1600_r"]


def test_crts_blends_are_set_aside(read):
    assert points(read(examples.CRTS)) == [(54002.25, 16.1, 0.08), (54000.25, 16.05, 0.05)]


def test_a_header_that_a_terminal_coloured_still_names_the_columns(read):
    header, rows = examples.ATLAS.split("\n", 1)
    assert "MJD" in header and points(read(f"\x1b[32m{header}\x1b[0m\n{rows}")) == points(
        read(examples.ATLAS)
    )


def test_atlas_keeps_a_flux_of_minus_99_and_drops_failed_fits(read):
    assert points(read(examples.ATLAS)) == [(60000.25, 316, 30), (60001.25, -99, 99)]
    assert points(read(examples.ATLAS, value_column="m")) == [(60000.25, 17.65, 0.1)]


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("name", ["SKY_PATROL_1", "SKY_PATROL_2_WEB", "ZTF", "ZTF_FORCED", "CRTS", "ATLAS"])
def test_letter_case_changes_nothing(read, name, case):
    text = getattr(examples, name)
    clean, recased = read(text), read(case(text))
    assert (points(recased), labels(recased)) == (points(clean), labels(clean))
    assert recased.metadata["flux_unit"] == clean.metadata["flux_unit"]


@pytest.mark.parametrize("separator", [";", "\t", " ", "   "])
@pytest.mark.parametrize("name", ["SKY_PATROL_1", "SKY_PATROL_2_WEB", "ZTF", "CRTS"])
def test_separator_and_decimal_comma_change_nothing(read, name, separator):
    text = getattr(examples, name)
    clean, changed = read(text), read(text.replace(",", separator).replace(".", ","))
    assert (points(changed), labels(changed)) == (points(clean), labels(clean))
