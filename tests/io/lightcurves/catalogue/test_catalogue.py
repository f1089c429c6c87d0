import errno
import io

import numpy as np
import pyarrow as pa
import pytest

from enterprise_outliers.errors import InputError
from enterprise_outliers.io.lightcurves.catalogue import batches, grouping, text_batches
from enterprise_outliers.io.lightcurves.catalogue.catalogue import hold_many_objects
from enterprise_outliers.io.lightcurves.catalogue.parts import catalogue_parts
from enterprise_outliers.io.lightcurves.options import ReaderOptions
from tests.batch.examples import touch, write_curve
from tests.io.lightcurves.catalogue.examples import (
    FIRST_ID,
    assert_holds,
    light_curves,
    lists,
    loaded,
    long_table,
    objects_in,
    record_of_lists,
    records,
    write,
)

CURVES = light_curves()


class FullDisk(io.BytesIO):
    def write(self, content):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """So that objects run on from one batch into the next, and regrouping takes several buckets."""
    monkeypatch.setattr(batches, "_BATCH_BYTES", 1500)
    monkeypatch.setattr(text_batches, "_BATCH_CHARACTERS", 1500)
    monkeypatch.setattr(grouping, "_BUCKET_BYTES", 2000)


@pytest.mark.parametrize(
    ("layout", "suffix"),
    [
        *(
            (layout, suffix)
            for layout in (long_table, lists)
            for suffix in ("parquet", "fits", "csv", "csv.gz")
        ),
        (records, "parquet"),
        (records, "csv"),
        (record_of_lists, "parquet"),
    ],
)
def test_every_layout_and_format_gives_the_same_light_curves(layout, suffix, tmp_path):
    path = write(layout(CURVES), tmp_path / f"all.{suffix}")
    assert_holds(objects_in(path), CURVES)
    assert hold_many_objects([str(path)], ReaderOptions())


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_table_in_the_order_of_time_and_in_parts_is_regrouped(suffix, tmp_path):
    table = long_table(CURVES).sort_by("mjd")
    parts = [write(table[start : start + 70], tmp_path / f"{start}.{suffix}") for start in (0, 70, 140)]
    assert_holds(objects_in(*parts), CURVES)
    assert sorted(tmp_path.iterdir()) == sorted(parts)


@pytest.mark.parametrize("layout", [long_table, lists])
def test_an_object_that_two_parts_both_hold_is_used_once(layout, tmp_path):
    again = {FIRST_ID + 2: CURVES[FIRST_ID + 2]}
    objects = objects_in(
        write(layout(CURVES), tmp_path / "a.parquet"), write(layout(again), tmp_path / "b.parquet")
    )
    assert_holds(objects, CURVES)
    assert "more than once" in " ".join(loaded(objects[str(FIRST_ID + 2)]).metadata["notes"])


def test_an_object_over_the_limit_is_refused_whole_even_if_it_repeats_rows(tmp_path, monkeypatch):
    table = long_table({FIRST_ID: CURVES[FIRST_ID]})
    for module in ("catalogue.objects", "formats.raw_table"):
        monkeypatch.setattr(f"enterprise_outliers.io.lightcurves.{module}.MAX_ROWS", 15)
    parts = [
        write(rows, tmp_path / f"{i}.parquet") for i, rows in enumerate([table[:10], table[:10], table[10:]])
    ]
    with pytest.raises(InputError, match=f"{10 + len(table)} rows; the limit is 15"):
        loaded(objects_in(*parts)[str(FIRST_ID)])


def test_a_nested_row_for_each_band_gives_one_object(tmp_path):
    table = lists(CURVES).set_column(0, "objectid", [["x", "y", "x", "y", "z", "z"]])
    objects = objects_in(write(table.append_column("band", [list("ggrrgr")]), tmp_path / "a.parquet"))
    assert loaded(objects["x"]).table["survey"].tolist() == ["g"] * 30 + ["r"] * 32


def test_gaias_bands_may_have_lists_of_different_lengths(tmp_path):
    columns = {"sourceid": [1]}
    for band, size in {"g": 8, "bp": 6, "rp": 0}.items():
        times, values = [1700.0 + 30 * n for n in range(size)], [19 + 0.01 * n for n in range(size)]
        for name, cell in {"obstimes": times, "val": values, "valerr": [0.02] * size}.items():
            columns[f"{band}_{name}"] = pa.array([cell], pa.list_(pa.float64()))
    table = loaded(objects_in(write(pa.table(columns), tmp_path / "a.parquet"))["1"]).table
    assert sorted(table["survey"].tolist()) == ["Gaia_BP"] * 6 + ["Gaia_G"] * 8
    assert table["mjd"].min() == 1700 + 55_197


def test_a_bad_object_has_its_own_error_and_spoils_no_other(tmp_path):
    path = write(lists(CURVES), tmp_path / "a.csv")
    with open(path, "a") as file:
        file.write('short,"[57001, 57002, 57003]","[18, 18]","[0.1, 0.1, 0.1]"\n')
        file.write('word,"[57001, 57002]","[18, bright]","[0.1, 0.1]"\nempty,[],[],[]\n,[57001],[18],[0.1]\n')
    objects = objects_in(path)
    causes = {
        "short": "lists differ in length",
        "word": "not a number",
        "empty": "no points",
        "": "no identifier",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            loaded(objects.pop(name))
    assert_holds(objects, CURVES)


def test_one_of_several_nested_tables_must_be_chosen(tmp_path):
    table = record_of_lists(light_curves(seed=1)).append_column("forced", records(CURVES)["points"])
    path = write(table, tmp_path / "a.parquet")
    with pytest.raises(InputError, match=r"lightcurve, forced\. Choose one with --hdu"):
        objects_in(path)
    assert_holds(objects_in(path, hdu="forced"), CURVES)


def renamed(**names):
    return long_table(CURVES).rename_columns(names)


@pytest.mark.parametrize(
    ("table", "message", "remedy"),
    [
        (renamed(objectid="label"), "no column of identifiers.*--object-column", {"object_column": "label"}),
        (renamed(mjd="when"), "no light curves.*--time-column", {"time_column": "when"}),
        (renamed(magerr="width"), "no error column.*--error-column", {"error_column": "width"}),
    ],
)
def test_columns_that_cannot_be_told_are_asked_for_at_once(table, message, remedy, tmp_path):
    path = write(table, tmp_path / "a.parquet")
    with pytest.raises(InputError, match=message):
        objects_in(path)
    assert loaded(objects_in(path, **remedy)[str(FIRST_ID)], **remedy).table["mjd"].size == 30


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_rounded_identifiers_are_refused(suffix, tmp_path):
    table = long_table(CURVES)
    table = table.set_column(0, "objectid", table["objectid"].cast(pa.float64(), safe=False))
    with pytest.raises(InputError, match="rounded to floating-point"):
        objects_in(write(table, tmp_path / f"a.{suffix}"))


@pytest.mark.parametrize(
    ("suffix", "message"),
    [
        ("parquet", "cannot be read as Parquet"),
        ("fits", "cannot be read as FITS"),
        ("csv", r"line \d+: \d cells?"),
    ],
)
def test_a_part_that_was_cut_short_is_named_before_any_object_is_read(suffix, message, tmp_path):
    good, bad = (write(long_table(CURVES), tmp_path / f"{name}.{suffix}") for name in ("good", "bad"))
    content = bad.read_bytes()
    bad.write_bytes(content[: content.rindex(b",") - 9] if suffix == "csv" else content[:-4000])
    with pytest.raises(InputError, match=f"bad.{suffix}.*{message}"):
        objects_in(good, bad)


def test_a_spreadsheets_table_with_a_title_semicolons_and_decimal_commas(tmp_path):
    text = write(long_table(CURVES), tmp_path / "a.csv").read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "a.csv").write_text(f"Our quasars;;;\n;;;\n{text};;;\n", encoding="utf-16")
    assert_holds(objects_in(tmp_path / "a.csv"), CURVES)


def test_a_row_of_units_is_no_object_and_applies_to_the_values(tmp_path):
    (tmp_path / "a.csv").write_text("quasar,mjd,mag,magerr\n-,d,mag,mmag\nA,57000,18,50\nB,57001,19,20\n")
    errors = {name: loaded(obj).table["error"].item() for name, obj in objects_in(tmp_path / "a.csv").items()}
    assert errors == pytest.approx({"A": 0.05, "B": 0.02})


def test_words_for_a_missing_identifier_make_no_object(tmp_path):
    rows = "".join(f"{name},57000,18,0.1\n" for name in ("A", "NaN", "#N/A", "null"))
    (tmp_path / "a.csv").write_text(f"objectid,mjd,mag,magerr\n{rows}")
    assert {name: obj.size for name, obj in objects_in(tmp_path / "a.csv").items()} == {"A": 1, "": 3}


def test_a_full_disk_while_regrouping_names_the_folder(tmp_path, monkeypatch):
    path = write(long_table(CURVES).sort_by("mjd"), tmp_path / "a.parquet")
    monkeypatch.setattr(grouping.tempfile, "TemporaryFile", lambda dir: FullDisk())
    with pytest.raises(OSError, match="rows together") as raised:
        objects_in(path)
    assert (raised.value.errno, raised.value.filename) == (errno.ENOSPC, str(tmp_path))


def test_only_the_pixels_of_a_hats_collections_main_catalogue_are_parts(tmp_path):
    pixel = "dataset/Norder=1/Dir=0/Npix=44.parquet"
    others = ["main/dataset/data_thumbnail.parquet", "main/partition_info.csv", "main/skymap.fits"]
    touch(tmp_path, f"main/{pixel}", f"margin/{pixel}", "main/dataset/_metadata", *others)
    touch(tmp_path, "main/hats.properties", text="#HATS catalog\ndataproduct_type=object\n")
    touch(tmp_path, "margin/properties", text="dataproduct_type=margin\n")
    files = [str(path) for path in tmp_path.rglob("*") if path.is_file()]
    assert catalogue_parts(files, tmp_path) == [str(tmp_path / "main" / pixel)]


def test_a_folder_of_single_objects_is_no_catalogue(tmp_path):
    paths = [str(write_curve(tmp_path / f"{name}.csv")) for name in "ab"]
    table = long_table(CURVES)
    one_position = table.append_column("ra", [np.full(len(table), 10.0)]).append_column(
        "dec", [np.ones(len(table))]
    )
    aliases, many = str(write(one_position, tmp_path / "c.csv")), str(write(table, tmp_path / "d.csv"))
    assert not hold_many_objects([aliases], ReaderOptions())
    assert not hold_many_objects([*paths, many], ReaderOptions())
    assert not hold_many_objects([many], ReaderOptions(object=str(FIRST_ID)))
