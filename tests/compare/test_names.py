import pytest

from enterprise_outliers import InputError
from enterprise_outliers.compare.names import under_our_names

OURS = ["J1_L_efac", "J1_L_log10_ecorr", "J1_L_log10_tnequad", "J1_red_noise_gamma"]


def match(theirs, ours=OURS):
    return under_our_names({name: name for name in theirs}, ours, pulsar="J1", source="chain")


def test_other_spellings_of_the_same_parameters():
    theirs = ["J1_L_efac", "J1_basis_ecorr_L_log10_ecorr", "J1_L_log10_equad", "J1_gamma"]
    matched, notes = match(theirs)
    assert matched == dict(zip(OURS, theirs, strict=True))
    assert len(notes) == 1 and "TempoNest" in notes[0]


def test_the_equad_conventions_are_never_mixed():
    matched, notes = match(["J1_L_efac", "J1_L_log10_equad"], ["J1_L_efac", "J1_L_log10_t2equad"])
    assert list(matched) == ["J1_L_efac"] and "--equad tn" in notes[0]
    assert "--equad t2" in match(["J1_L_efac", "J1_L_log10_t2equad"])[1][0]


def test_an_exact_name_wins_and_differences_are_noted():
    matched, notes = match(["J1_gamma", "J1_red_noise_gamma", "nmodel"])
    assert matched == {"J1_red_noise_gamma": "J1_red_noise_gamma"}
    assert "'J1_gamma', 'nmodel'" in notes[0] and "'J1_L_efac'" in notes[1]


def test_another_pulsar_is_refused():
    with pytest.raises(InputError, match="same pulsar"):
        match(["J2_L_efac", "J2_red_noise_gamma"])
