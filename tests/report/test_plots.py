import io

import numpy as np
import pytest
from matplotlib import pyplot

from enterprise_outliers.errors import InputError
from enterprise_outliers.report import plots
from tests.report.examples import AMPLITUDE, PLANTED, light_curve, pulsar, regression, sample


@pytest.fixture(scope="module")
def timed():
    return sample(pulsar(backends=["_hidden", r"$\bad$"], name="$J^$", epochs=True), sweeps=100)


@pytest.fixture(scope="module")
def curve():
    return sample(light_curve(), sweeps=100)


def ringed(axes):
    return next(line for line in axes.lines if line.get_gid() == "suspects").get_xydata()


def legend(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


def test_the_suspects_are_ringed_against_time_and_frequency(timed):
    rows, data = list(PLANTED), timed.data
    time, sigmas, frequency = plots.plot_residuals(timed).axes
    np.testing.assert_allclose(ringed(sigmas)[:, 1], list(PLANTED.values()))
    np.testing.assert_array_equal(ringed(time).T, [data["mjd"][rows], data["residual_us"][rows]])
    np.testing.assert_array_equal(ringed(frequency)[:, 0], data["freq_mhz"][rows])
    whitened = plots.plot_residuals(timed, whitened=True, threshold=0.95).axes[0]
    np.testing.assert_allclose(ringed(whitened)[:, 1], 1e6 * data["white_residual"][rows[:3]])
    probabilities = ringed(plots.plot_probabilities(timed).axes[0])[:, 1]
    np.testing.assert_array_equal(probabilities, timed.outlier_probability[rows])
    assert ringed(plots.plot_epochs(timed).axes[0]).tolist() == [[54500, -8], [55500, pytest.approx(0.9)]]


def test_a_wild_point_is_held_at_the_edge_and_counted():
    axes = plots.plot_residuals(sample(pulsar(planted=PLANTED | {3: -1e6}), sweeps=10)).axes[0]
    assert "1 off the scale" in axes.get_title("left")
    assert -30 < axes.get_ylim()[0] == ringed(axes)[0, 1]


def test_folded_points_follow_the_sinusoid_with_bright_at_the_top(curve):
    axes = plots.plot_folded(curve).axes[0]
    phase, value = np.vstack([line.get_xydata() for line in axes.lines[:2]]).T
    assert phase.size == 150
    assert np.median(np.abs(value - AMPLITUDE * np.sin(2 * np.pi * phase))) < 0.03  # the typical error
    assert axes.yaxis_inverted()
    assert not plots.plot_light_curve(sample(light_curve(unit="flux"), sweeps=5)).axes[0].yaxis_inverted()


def test_posteriors_of_results_and_bare_draws_stand_beside_published_values(timed):
    name = "$J^$_red_noise_log10_A"
    runs = {"Gibbs": timed, "PTMCMC": {name: np.linspace(-20, -19, 99), "extra": [1.0, 2.0]}}
    figure = plots.plot_posteriors(runs, published={name: -12.0})
    assert legend(figure) == ["Gibbs", "PTMCMC", "Published"]
    assert [axes.get_title("left") for axes in figure.axes[::8]] == ["red_noise_log10_A", "extra"]
    low, high = figure.axes[0].get_xlim()
    assert low < -19.9 < -12 < high


def test_a_corner_plot_of_many_parameters_says_which_it_kept(monkeypatch):
    monkeypatch.setattr(plots.parameters, "_CORNER_SIZE", 2)
    result = sample(pulsar(), sweeps=50)
    result.samples["twin"] = -result.samples["theta"] + 1e-3 * result.samples["J0000+00_ASP_efac"]
    figure = plots.plot_corner(result)
    assert "The 2 most correlated of 9" in figure.get_suptitle()
    assert [axes.get_xlabel() for axes in figure.axes[2:]] == ["theta", "twin"]


def test_every_figure_shows_in_a_notebook_whatever_the_names_and_pyplot_holds_none(timed, curve):
    before, some = pyplot.get_fignums(), list(timed.samples)[1:5:3]
    figures = [plots.plot_residuals(timed), plots.plot_light_curve(curve), plots.plot_corner(timed, some)]
    figures += [plots.plot_traces(timed, some), plots.plot_posteriors(timed, some)]
    for figure in figures:
        assert figure._repr_png_().startswith(b"\x89PNG")
    assert "_hidden" in legend(figures[0])
    assert pyplot.get_fignums() == before


def test_a_pdf_of_many_toas_is_small():
    pdf = io.BytesIO()
    plots.plot_residuals(sample(pulsar(30_000), "none", sweeps=2)).savefig(pdf, format="pdf")
    assert pdf.tell() < 500_000


@pytest.mark.parametrize(
    ("plot", "words"),
    [
        (plots.plot_folded, "no period"),
        (plots.plot_light_curve, "not of a light curve"),
        (plots.plot_epochs, "--epoch-outliers"),
        (
            lambda result: plots.plot_traces(result, ["slop"]),
            "no parameter 'slop'. Choose from: slope, theta",
        ),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(plot, words):
    with pytest.raises(InputError, match=words):
        plot(sample(regression(), sweeps=2))
