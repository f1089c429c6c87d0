import numpy as np
import pytest

from enterprise_outliers._dropin.digits import rounded_line


def test_spelling():
    row = np.array([0, 1, 0.00425, 1e10, 0.99996, 9.9996, 1e-40, 1e-37, np.inf])
    assert rounded_line(row, 4)[1] == b"0 1 4.25e-03 1e+10 1e+00 1e+01 0 1e-37 1e+38\n"


@pytest.mark.parametrize("digits", [1, 4, 6])
def test_text_and_values_are_those_of_pythons_own_rounding(digits):
    row = np.append(10 ** np.random.default_rng(0).uniform(-36, 37, 5000), 10.0 ** np.arange(-36, 38))
    rounded, text = rounded_line(row, digits)
    expected = [float(f"{value:.{digits - 1}e}") for value in row]
    assert [float(word) for word in text.split()] == expected
    np.testing.assert_allclose(rounded, expected, rtol=1e-15)


def test_nan_is_not_spelled_as_a_number():
    with pytest.raises(FloatingPointError):
        rounded_line(np.array([0.5, np.nan]), 4)
