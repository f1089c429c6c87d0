"""`--noise-from` with noise dictionaries, in the layouts of the pulsar timing arrays."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from enterprise_outliers import InputError, load_pulsar
from tests.io.pulsars.examples import ENTERPRISE_DATA, write
from tests.io.pulsars.noise_files.examples import model_of

NAME = "J1909-3744"


@pytest.fixture(scope="module")
def data(small_feather):
    return load_pulsar(small_feather)


@pytest.fixture(scope="module")
def white(data):
    values = {"efac": 1.1, "log10_tnequad": -6.5}
    return {f"{backend}_{name}": x for backend in set(data.table["backend"]) for name, x in values.items()}


def noise_file(path, values, pulsar=NAME):
    return write(path, json.dumps({f"{pulsar}_{key}": value for key, value in values.items()}))


def test_the_pptas_keys(data, white, tmp_path):
    values = white | {"red_noise_log10_A": -14, "red_noise_gamma": 3, "hf_noise_log10_A": -14.5}
    values |= {"hf_noise_gamma": 1, "band_noise_low_log10_A": -13.5, "band_noise_low_gamma": 2}
    values |= {"group_noise_Rcvr_800_GASP_log10_A": -13.8, "group_noise_Rcvr_800_GASP_gamma": 2.5}
    values |= {"dmexp_1_t0": 54500, "dmexp_1_log10_tau": 2.7, "dmexp_1_log10_Amp": -6, "dmexp_1_idx": -1.2}
    values |= {"dmgauss_epoch": 54600, "dmgauss_log10_sigma": 2, "dmgauss_log10_Amp": -6.2}
    values |= {
        "dm1yr_log10_Amp": -7,
        "dm1yr_phase": 1,
        "basis_ecorr_20CM_log10_ecorr": -7,
        "gwb_log10_A": -15,
    }
    path = noise_file(tmp_path / "a.json", values)
    found = model_of(data, noise_from=path, fix_noise="all")
    terms, warned = found.table(), " ".join(found.warnings)
    assert terms["band_noise_low"]["band"] == [0, 960] and "the PPTA's: 0 to 960 MHz" in warned
    assert terms["group_noise_Rcvr_800_GASP"]["backend"] == "Rcvr_800_GASP"
    assert (terms["dmgauss"]["t0"], terms["dmgauss"]["sigma"], terms["dmexp_1"]["idx"]) == (54600, 100, -1.2)
    assert "basis_ecorr_20CM_log10_ecorr" in warned and "gwb_log10_A" in warned
    assert found.pta.param_names and all(name.endswith("ecorr") for name in found.pta.param_names)
    same = {key: x for key, x in values.items() if f"{NAME}_{key}" in found.fixed_values()}
    assert len(same) == len(values) - 5  # less the two unused, the two renamed and the index
    assert all(found.fixed_values()[f"{NAME}_{key}"] == x for key, x in same.items())
    sampled = model_of(data, noise_from=path).table()["dmexp_1"]
    assert all(
        sampled[key][0] < values[f"dmexp_1_{key}"] < sampled[key][1] for key in ("t0", "idx", "log10_tau")
    )


def test_the_mptas_keys_give_the_delays_of_enterprise_extensions(data, white, tmp_path):
    from enterprise_extensions.chromatic import chrom_yearly_sinusoid

    annual, day = {"log10_Amp": -6.5, "phase": 2.0, "idx": 3.5}, 86400
    values = {key: x for key, x in white.items() if "efac" in key} | {
        f"chrom1yr_{k}": x for k, x in annual.items()
    }
    values |= {"chrom_bump_t0": 54600 * day, "chrom_bump_sigma": 40 * day, "chrom_bump_log10_Amp": -6}
    values |= {"chrom_bump_sign_param": -0.3, "chrom_bump_idx": 5}
    values |= {"chrom_gp_log10_A": -14, "chrom_gp_gamma": 2, "chrom_gp_idx": 8.5}
    path = noise_file(tmp_path / "a.json", values)
    found, pulsar = model_of(data, noise_from=path, fix_noise="all", frequencies=120), data.pulsar
    bump = -1e-6 * np.exp(-((pulsar.toas / day - 54600) ** 2) / (2 * 40**2)) * (1400 / pulsar.freqs) ** 5
    expected = bump + chrom_yearly_sinusoid(pulsar.toas, pulsar.freqs, **annual)
    np.testing.assert_allclose(found.pta.get_delay({})[0], expected, rtol=1e-8)
    assert (
        not found.pta.params and not found.warnings and found.table()["white_noise"]["log10_equad"] is False
    )
    assert model_of(data, noise_from=path).table()["chrom_gp"]["idx"] == [0, 9.5]


def test_a_file_of_white_noise_for_a_whole_array_leaves_the_red_noise_in(data, white, tmp_path):
    values = {f"{name}_{key}": x for name in (NAME, "J0030+0451") for key, x in white.items()}
    write(tmp_path / "15yr_wn_dict.json", json.dumps(values))
    found = model_of(data, noise_from=tmp_path, fix_noise="white")
    assert found.pta.param_names == [f"{NAME}_red_noise_gamma", f"{NAME}_red_noise_log10_A"]
    assert not found.warnings


def test_the_flag_of_the_backends_is_found_from_their_names(data, tmp_path):
    path = noise_file(tmp_path / "a.json", {"Rcvr_800_efac": 1.2, "Rcvr1_2_efac": 0.9})
    assert model_of(data, noise_from=path).table()["white_noise"]["backend_flag"] == "fe"


def test_the_9_year_folder(data):
    with pytest.raises(InputError, match=r"J1909-3744_noise\.txt: .*Add --equad tn"):
        model_of(data, noise_from=ENTERPRISE_DATA / "ng9", fix_noise="white")
    found = model_of(data, noise_from=ENTERPRISE_DATA / "ng9", fix_noise="white", equad="tn")
    released = model_of(data, white_noise=ENTERPRISE_DATA / "ng9" / f"{NAME}_noise.txt", equad="tn")
    assert found.table() == released.table()


def test_the_eptas_folder(data, shared_data, tmp_path):
    folder = shared_data / "tempo2" / "epta_dr2full" / "noise"
    terms = model_of(data, noise_from=folder, fix_noise="all").table()
    assert (terms["red_noise"]["frequencies"], terms["dm_gp"]["frequencies"]) == (20, 151)
    assert terms["red_noise"]["log10_A"] == -15.1392
    assert terms["dm_gp"]["log10_A"] == pytest.approx(-11.9718 - 1.6375, abs=1e-4)
    with pytest.raises(InputError, match="--dm-units"):  # nothing else shows whose file it is
        model_of(data, noise_from=shutil.copy(folder / f"{NAME}_noise.json", tmp_path), fix_noise="all")


def test_every_key_of_the_real_noisedicts_is_used(shared_data):
    paths = sorted(shared_data.glob("pulsars/*.feather")) + sorted(
        shared_data.glob("arrays/*/J[01][67]13*.feather")
    )
    assert len(paths) >= 3
    for path in paths:
        data, options = load_pulsar(path), {"noise_from": "noisedict", "fix_noise": "all", "frequencies": 3}
        published = data.pulsar.noisedict
        if "ng15" in path.name:
            with pytest.raises(InputError, match=r"sign of tempo's RNIDX.*red_noise.gamma = \d"):
                model_of(data, **options)
            options["fix_noise"] = "white"
        else:
            with pytest.raises(InputError, match="Add --equad tn"):
                model_of(data, **options)
            options["equad"] = "tn"
        found = model_of(data, **options)
        assert not found.warnings, path.name
        for name in (name for name in published if name.endswith(("efac", "equad", "ecorr"))):
            ours = name.replace("_equad", "_tnequad").replace("t2equad", f"{options.get('equad', 't2')}equad")
            assert found.fixed_values()[ours] == published[name]
        assert len(found.pta.params) == 2 * ("ng15" in path.name)


def test_the_eptas_toas_favour_the_conventions_that_are_advised_for_its_noisedicts(shared_data):
    data = load_pulsar(shared_data / "pulsars" / "J1744-1134_epta_dr2.feather")
    advised, *others = (
        model_of(data, noise_from="noisedict", fix_noise="all", **options).pta.get_lnlikelihood({})
        for options in ({"equad": "tn"}, {"equad": "t2"}, {"equad": "tn", "dm_units": "enterprise"})
    )
    assert advised > max(others)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "has no noise file for J1909-3744"),
        ({"J1909-3744_a.json": "{}", "J1909-3744_b.json": "{}"}, "several files"),
        ({"J1909-3744.json": '{"J0030+0451_a_efac": 1}'}, r"nothing for J1909-3744. It has J0030\+0451"),
        ({"J1909-3744.json": '{"efac": -1}'}, "an EFAC above 0"),
        ({"J1909-3744.json": '{"efac": null}'}, "must be finite numbers"),
        ({"J1909-3744.json": '{"rn_gamma": 1, "red_noise_gamma": 2}'}, "twice"),
        ({"J1909-3744.json": '{"efac": 1}', "dm_dict.json": '{"J1": 3}'}, r"dm_dict.json has no J1909"),
        ({"J1909-3744.json": '{"efac": 1}', "dm_dict.json": '{"J1909-3744": 0.5}'}, "whole number"),
    ],
)
def test_faults_are_named(data, tmp_path, files, words):
    for name, text in files.items():
        write(tmp_path / name, text)
    with pytest.raises(InputError, match=words):
        model_of(data, noise_from=tmp_path)


def test_an_input_without_that_source_says_what_to_use(data):
    for source, words in [("par", "Use --noise-from noisedict"), ("noisedict", "has no noisedict")]:
        with pytest.raises(InputError, match=words):
            model_of(data, noise_from=source)
    with pytest.raises(InputError, match="must be finite"):
        model_of(replace(data, pulsar=replace(data.pulsar, noisedict={"efac": "1"})), noise_from="noisedict")
