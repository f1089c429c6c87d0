"""The files at the top of a batch of pulsars, and the index page in a real browser."""

import json
from itertools import product

import numpy as np
import pytest
from enterprise.signals import signal_base

from enterprise_outliers.batch.driver import merge_batch, run_batch
from enterprise_outliers.batch.summary import index
from enterprise_outliers.batch.summary.counts import OutlierCounts
from enterprise_outliers.likelihoods.pta.noise.standard import standard_pta
from tests.batch.examples import read_rows, summary, write_pulsar
from tests.report.conftest import browser  # noqa: F401

MARKUP = "../<img src=x onerror=alert(1)> #1 $(touch x)"
SPIKE = 300


@pytest.fixture(scope="module")
def array(tmp_path_factory, j1909_feather, warm_workers):
    """Three pulsars with an outlier on one date, two of them at one telescope; twins; and a missing file."""
    root = tmp_path_factory.mktemp("array")
    pulsars = {
        name: write_pulsar(root / f"in/{name}.feather", j1909_feather, name=name, telescope=site, spike=SPIKE)
        for name, site in (("A", "arecibo"), ("B", "ao"), ("C", "<i>gbt</i>"))
    }
    (root / "array.toml").write_text(
        f"""input = "in"
        defaults = {{ sweeps = 30, warmup = 60, chains = 1, frequencies = 5, report = false }}
        objects."{MARKUP}" = {{ files = "in/C.feather", report = true }}
        objects.twin.files = "in/C.feather"
        objects."=cmd()<b>".files = "missing.feather"
        """
    )
    return run_batch(root / "array.toml", root / "out", workers=1), pulsars


def test_every_input_has_a_row_and_names_stay_text(array):
    result, _ = array
    rows = summary(result.folder)
    assert set(rows) == {"A", "B", "twin", MARKUP, "'=cmd()<b>"}
    assert "missing.feather: no such file" in rows["'=cmd()<b>"]["cause"]
    assert {path.name for path in result.folder.parent.iterdir()} == {"in", "out", "array.toml"}
    assert (result.folder / rows[MARKUP]["folder"] / "report.html").exists()


def test_enterprise_loads_the_merged_noise(array):
    result, pulsars = array
    noise = json.loads((result.folder / "noise.json").read_text())
    models = [standard_pta(pulsars[name], {"frequencies": 5}).pulsarmodels[0] for name in "AB"]
    pta = signal_base.PTA(models)
    assert set(noise) == set(pta.param_names)  # and nothing of C, which came twice
    assert np.isfinite(pta.get_lnlikelihood(noise))
    assert noise.items() >= json.loads((result.folder / "B/noise.json").read_text()).items()


def test_the_rates_add_up_and_the_shared_date_is_listed(array):
    result, pulsars = array
    toas = [row for name in "AB" for row in read_rows(result.folder / name / "outliers.csv")]
    for row in read_rows(result.folder / "backends.csv"):
        own = [float(toa["p_outlier"]) > 0.5 for toa in toas if toa["backend"] == row["backend"]]
        if row["telescope"] == "arecibo":
            assert (int(row["n_data"]), int(row["n_outliers"])) == (len(own), sum(own))
    dates = read_rows(result.folder / "dates.csv")
    assert sum(int(row["n_data"]) for row in dates) == 2 * len(toas)
    shared = {(row["telescope"], row["mjd"]): row["pulsars_with_outliers"] for row in result.shared_dates}
    assert shared["arecibo", int(pulsars["A"].stoas[SPIKE] // 86400)] == "A B"
    assert {telescope for telescope, _ in shared} == {"arecibo"}


def test_the_chance_of_a_shared_date_is_that_of_counting_every_case():
    counts, rates = OutlierCounts(), {"A": 1 / 2, "B": 1 / 4, "C": 1 / 5}
    for name, bad_day, days in (("A", 0, 2), ("B", 0, 4), ("C", 3, 5)):
        found = {"object": name, "days": [["gbt", 51544 + day, 10, day == bad_day] for day in range(days)]}
        counts.add(found, in_array=True)
    (row,) = counts.date_rows(shared_only=True)
    cases = [case for case in product([0, 1], repeat=3) if sum(case) >= 2]
    weights = [[p if hit else 1 - p for hit, p in zip(case, rates.values(), strict=True)] for case in cases]
    assert row["chance"] == pytest.approx(np.prod(weights, axis=1).sum())
    assert (row["date"], row["n_objects"], row["pulsars_with_outliers"]) == ("2000-01-01", 3, "A B")


def test_the_counts_do_not_grow_with_the_number_of_light_curves():
    counts = OutlierCounts()
    for survey in map(str, range(500)):
        counts.add({"backends": [[survey, survey, 9, 1]], "days": [[survey, 55000, 9, 1]]}, in_array=False)
    assert len(counts.backends) == len(counts.days) == 51
    assert sum(row["n_outliers"] for row in counts.date_rows()) == 500


def test_the_index_page(array, browser, monkeypatch):  # noqa: F811
    result, _ = array
    page, trouble = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.goto((result.folder / "index.html").as_uri())
    assert page.locator("main img, main b, main i").count() == 0
    assert page.locator("#failed td").first.inner_text() == "=cmd()<b>"
    assert "noise.json leaves out C" in page.locator(".warning").first.inner_text()
    assert page.locator("#shared-dates tbody tr").count() == page.locator("circle").count() > 0
    assert page.locator("h3").all_inner_texts() == ["<i>gbt</i>", "arecibo"]
    page.locator("#backends th", has_text="Data").click()
    sizes = [int(text) for text in page.locator("#backends td:nth-child(4)").all_inner_texts()]
    assert sizes == sorted(sizes)
    page.get_by_role("link", name=MARKUP).click()
    page.wait_for_url("**/report.html")

    monkeypatch.setattr(index, "MOST_ROWS", 2)
    merge_batch(result.folder.parent / "array.toml", result.folder)
    page.goto((result.folder / "index.html").as_uri())
    assert [page.locator(f"#{table} tbody tr").count() for table in ("failed", "objects")] == [1, 1]
    assert not trouble
