import math

import numpy as np
import pytest

from enterprise_outliers.report.overview import headline, sinusoid_odds_rows
from enterprise_outliers.report.views.elements import PointSet, Score


def said(labels, probabilities):
    points = PointSet(
        "TOA", "backend", np.array(list(labels)), Score("Probability", np.array(probabilities)), {}
    )
    return " | ".join(headline(points))


@pytest.mark.parametrize(
    ("labels", "probabilities", "words"),
    [
        ("AB", [0.01, 0.1], "No outliers among 2 TOAs | The highest probability is 0.1."),
        (
            "AAB",
            [0, 0, 0.6],
            "No clear outlier, but 1 suspect, among 3 TOAs | Probability above 0.1, from B.",
        ),
        ("AB", [0, math.nan], "No result for 2 TOAs | Probability could not be computed for 1 of them."),
        ("AAB", [1, 1, 0], "2 clear outliers among 3 TOAs | Probability above 0.95, all from A."),
        ("ABCDEE", [1] * 6, "2 from E, 1 from A, 1 from B and 2 from 2 other backends."),
        ("A" * 20, [1] + [0.2] * 19, "Another 19 are above 0.1. With this outlier fraction even a typical"),
    ],
)
def test_headlines(labels, probabilities, words):
    assert words in said(labels, probabilities)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (-0.01, "even odds: undecided"),
        (0.2, "1.6 to 1 for a sinusoid: undecided"),
        (-1.5, "32 to 1 for noise alone: moderate"),
        (4.1, "13,000 to 1 for a sinusoid: strong"),
        (math.inf, "over a million to 1 for a sinusoid: strong"),
        (None, "the odds could not be estimated"),
    ],
)
def test_odds_in_words(value, words):
    assert [row["meaning"] for row in sinusoid_odds_rows({"log10_bayes_factor": value})] == [words]


def test_unreliable_odds_are_called_rough():
    finding = {"log10_bayes_factor": 9.0, "reliable": False, "log10_bayes_factor_without_outliers": 1.0}
    assert ["rough" in row["figure"] for row in sinusoid_odds_rows(finding)] == [True, False]
    finding |= {"reliable": True, "reliable_without_outliers": False}
    rows = sinusoid_odds_rows(finding)
    assert ["only a rough guide" in row["figure"] for row in rows] == [False, True]


def test_a_run_with_no_outlier_model_does_not_claim_one():
    finding = {"log10_bayes_factor": 1.0, "log10_bayes_factor_without_outliers": 1.0}
    assert [row["case"] for row in sinusoid_odds_rows(finding, models_outliers=False)] == [
        "With no outlier model"
    ]
