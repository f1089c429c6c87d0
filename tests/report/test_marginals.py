import numpy as np
import pytest

from enterprise_outliers.report.marginals import histogram, rounded, short_names


@pytest.mark.parametrize(
    ("quantiles", "text"),
    [
        ((1.0412, 1.0101, 1.0733), ("1.041", "1.010 to 1.073")),
        ((2072.4, 1990.2, 2165.3), ("2072", "1990 to 2165")),
        ((2.345e-15, 2.1e-15, 2.6e-15), ("2.35e-15", "2.10e-15 to 2.60e-15")),
        ((0.8123, 0.0456, 14.321), ("0.81", "0.05 to 14.32")),
        ((4.0, 4.0, 4.0), ("4", "4 to 4")),
    ],
)
def test_digits_follow_the_width_of_the_posterior(quantiles, text):
    shown = rounded(dict(zip(("median", "q05", "q95"), quantiles, strict=True)))
    assert tuple(part.replace("\N{MINUS SIGN}", "-") for part in shown) == text


def test_names_lose_the_pulsar_unless_two_would_then_be_the_same():
    assert list(short_names(["J1_efac", "theta"], ["J1", None]).values()) == ["efac", "theta"]
    assert list(short_names(["J1_efac", "J2_efac"], ["J1", "J2"]).values()) == ["J1_efac", "J2_efac"]


def test_one_wild_draw_does_not_flatten_a_histogram():
    heights, edges = histogram(np.append(np.random.default_rng(0).normal(size=4000), 1e9))
    assert edges[-1] < 5
    assert abs(edges[heights.argmax()]) < 1
