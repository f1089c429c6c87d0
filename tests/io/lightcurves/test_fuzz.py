"""Seeded fuzzing: a sound file reads back exactly, and a damaged one gives usable points or an InputError."""

import csv
import io
import json
import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from enterprise_outliers import InputError, load_lightcurve
from enterprise_outliers.io.lightcurves.catalogue.catalogue import Catalogue
from enterprise_outliers.io.lightcurves.options import ReaderOptions
from tests.io.lightcurves import examples
from tests.io.lightcurves.examples import labels, points
from tests.io.lightcurves.formats import test_journals
from tests.io.lightcurves.quantities import test_differences
from tests.io.lightcurves.surveys import test_missions

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))

TEXTS = [
    "CLEAN",
    "SKY_PATROL_1",
    "SKY_PATROL_2_WEB",
    "SKY_PATROL_2_CLIENT",
    "ZTF",
    "ZTF_FORCED",
    "CRTS",
    "ATLAS",
]
SPLINTERS = [bytes([byte]) for byte in b",;\t |\"'#\n\r.-+e<>([\\\0\xff09"]
SPLINTERS += [b"nan", b"1e999", b"1e-320", b"-1e99", b"99.99", b"mag", b"flux", b"jd", b"2020-01-01", b"(s)"]
SPLINTERS += ["\u2212".encode(), "²".encode(), "٣".encode(), b"\xef\xbb\xbf", b"9" * 30]
OPTIONS = [{}] * 6 + [{"unit": "flux"}, {"unit": "mag"}, {"decimal": "comma"}, {"position": (10, 20)}]
OPTIONS += [{"keep_flagged": True}, {"fixed_error": 1}, {"time_format": "days"}, {"value_column": 2}]


def damage(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(content) + 1)
        length = rng.choice([0, 1, 1, 3, 10, 60])
        source = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", rng.choice(SPLINTERS), rng.choice(SPLINTERS), content[source : source + 20]])
        content[start : start + length] = piece if rng.random() < 0.7 else piece[:length].ljust(length)
    return bytes(content)


def fuzz(read, content, seed, rounds):
    """Read damaged copies; give how many were accepted."""
    rng, accepted = random.Random(seed), 0
    for _ in range(rounds):
        damaged, options = damage(content, rng), rng.choice(OPTIONS)
        try:
            curve = read(damaged, **options)
            assert {len(column) for column in curve.table.values()} == {len(points(curve))} != {0}
            assert np.isfinite(points(curve)).all()
            assert (curve.table["error"] > 0).all()
            assert all(labels(curve))
            json.dumps(curve.metadata, allow_nan=False)
            accepted += 1
        except InputError as error:
            assert "curve.csv" in str(error), damaged
        except Exception as error:
            error.add_note(f"reading {damaged!r} with {options}")
            raise
    return accepted


def container(kind):
    from astropy.table import Table

    table = Table.read(examples.CRTS, format="ascii.csv")
    file = io.StringIO() if kind.startswith("ascii") else io.BytesIO()
    table.to_pandas().to_parquet(file) if kind == "parquet" else table.write(file, format=kind)
    return file.getvalue().encode() if kind.startswith("ascii") else file.getvalue()


@pytest.mark.parametrize("rounds", [150, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TEXTS)
def test_damaged_text(read, name, rounds):
    assert 0 < fuzz(read, getattr(examples, name).encode(), f"{name} {rounds}", rounds) < rounds


ARCHIVES = {
    "gaia": test_missions.GAIA,
    "neowise": test_missions.NEOWISE,
    "alerce": test_differences.ALERCE,
    "fink": test_differences.BROKERS["Fink"],
    "lightkurve": "time,flux,flux_err,cadenceno,sap_quality\n130.5,5,1,1,0\n131.5,6,1,2,128\n132.5,7,1,3,0\n",
    "journal": test_journals.MRT,
}


@pytest.mark.parametrize("rounds", [50, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ARCHIVES)
def test_damaged_archive_tables(read, name, rounds):
    assert 0 < fuzz(read, ARCHIVES[name].encode(), f"{name} {rounds}", rounds) < rounds


@pytest.mark.parametrize("rounds", [40, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["fits", "ascii.ecsv", "ascii.ipac", "votable", "parquet"])
def test_damaged_containers(read, kind, rounds):
    assert 0 < fuzz(read, container(kind), f"{kind} {rounds}", rounds) < rounds


@pytest.mark.parametrize("reader", [load_lightcurve, lambda path: Catalogue([str(path)], ReaderOptions())])
def test_a_parquet_footer_that_contradicts_itself_does_not_abort_python(write, reader):
    optional, required = b"\x25\x02\x18\x03Mag", b"\x25\x00\x18\x03Mag"
    content = container("parquet")
    assert optional in content
    with pytest.raises(InputError, match=r"curve.parquet.*Parquet"):
        reader(write(content.replace(optional, required), "curve.parquet"))


@SEEDED
@given(content=st.binary(max_size=200) | st.text('0123456789.,; \t\n"#-emagjdr', max_size=80))
def test_noise_is_refused_or_read(read, content):
    try:
        assert np.isfinite(points(read(content))).all()
    except InputError as error:
        assert "curve.csv" in str(error)


def measurements(low, high):
    return st.floats(low, high).filter(
        lambda x: "999" not in f"{x:.6g}".replace(".", "") and round(abs(x), 3) != 99
    )


LABELS = st.text(st.characters(exclude_categories=("C", "Z")) | st.just(" "), min_size=1, max_size=12)
ROWS = st.lists(
    st.tuples(
        st.floats(1, 90_000),
        LABELS.map(str.strip).filter(bool),
        measurements(-1e6, 1e6),
        measurements(1e-9, 1e3),
    ),
    min_size=1,
    max_size=8,
)


@settings(SEEDED, max_examples=300)
@given(
    rows=ROWS,
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Quasar 3C 273, 2024\n", "# time, mag\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_dialect_reads_back_exactly(read, rows, separator, decimal, quoting, newline, title, encoding):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting, lineterminator=newline)
    writer.writerow(["mjd", "survey", "value", "error"])
    writer.writerows(
        [c if isinstance(c, str) else repr(c).replace(".", decimal) for c in row] for row in rows
    )
    curve = read((title + file.getvalue()).encode(encoding))
    assert points(curve) == [(time, value, error) for time, _, value, error in rows]
    assert labels(curve) == [row[1] for row in rows]
