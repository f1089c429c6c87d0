"""The page of an array's run, in a real browser."""

import re

import pytest

from enterprise_outliers import Gibbs, hellings_downs_evidence
from tests.likelihoods.array.examples import build_array, made_up_array

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")
ODD_NAME = "<b>J$x_1$</b>"


def run(kind, model="mixture", warmup=16):
    pulsars = made_up_array()
    pulsars[2].name = ODD_NAME
    pulsars[2].residuals[5] += 60e-6
    return Gibbs(build_array(kind, pulsars), model, seed=1).sample(
        12, chains=1, warmup=warmup, progress=False
    )


def pictures(page):
    return page.eval_on_selector_all(
        "img", "images => images.filter(i => i.naturalWidth > 500).map(i => i.alt)"
    )


def assert_shows(page, evidence):
    figures = re.search(r"is (\S+) ± ([\d.]*\d)", page.inner_text("#correlations-statement")).groups()
    assert [float(figure) for figure in figures] == pytest.approx(
        [evidence["log10_bayes_factor"], evidence["error"]], abs=0.005
    )
    assert float(figures[1]) > 0


def test_a_search_s_page(show):
    result, other = run("curn"), run("hd")
    evidence = hellings_downs_evidence(result, other)
    page = show(result, baseline=other, findings={"hellings_downs": evidence})
    assert pictures(page)[:4] == ["Amplitude", "Spectrum", "Correlations", "Each pulsar's part"]
    assert len(pictures(page)) == 5
    assert_shows(page, evidence)
    assert "1 clear outlier among 154 TOAs" in page.inner_text("#overview")
    assert page.locator("#common tbody td:first-child").all_inner_texts() == ["gw_gamma", "gw_log10_A"]
    assert page.locator("#outliers tbody td").all_inner_texts()[:2] == [ODD_NAME, "5"]

    for _ in range(2):
        page.click("#pulsars th:has-text('Outliers above 0.95')")
    assert page.inner_text("#pulsars tbody td") == ODD_NAME
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.parametrize(
    ("kind", "model", "expected"),
    [
        ("hd spectrum", "none", ["Spectrum", "Correlations", "Each pulsar's part"]),
        ("several", "t", ["Amplitude", "Spectrum"]),
        ("hd turnover", "none", ["Amplitude", "Correlations", "Each pulsar's part"]),
        ("hd fixed", "none", ["Spectrum", "Correlations", "Each pulsar's part"]),
        ("nothing", "none", []),
    ],
)
def test_other_models_show_what_they_have(show, kind, model, expected):
    page = show(result := run(kind, model, warmup=2))
    assert pictures(page) == expected
    if "Correlations" in expected:  # the evidence is shown without being asked for
        assert_shows(page, hellings_downs_evidence(result))
        assert "give both results to hellings_downs_evidence" in page.inner_text("#overview")
