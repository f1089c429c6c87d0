"""What the real programs make of an exported par file."""

import itertools

import numpy as np
import pytest

from benchmarks.refit import in_pint, refit_in_pint, refit_in_tempo2
from benchmarks.tempo2_program import fitted_out, run_tempo2
from enterprise_outliers import flag_tim, load_pulsar, load_result
from enterprise_outliers._toml import toml_line
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.export.par.copy import par_with_noise
from enterprise_outliers.io.pulsars.par.lines import read_par
from enterprise_outliers.likelihoods.pta.noise import waveforms
from tests.export.examples import (
    command,
    made_up_files,
    our_covariance,
    pint_covariance,
    run,
    tempo2_covariance,
    variance_ratios,
    with_values,
)
from tests.io.pulsars.examples import PINT_EXAMPLES, ng9, write
from tests.io.pulsars.tempo2_cases import PAR

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("tempo2")]

#: Each is loud enough that a tenth more of it would show.
PROCESSES = {
    "red_noise_log10_A": -12.3,
    "red_noise_gamma": 3.0,
    "dm_gp_log10_A": -12.5,
    "dm_gp_gamma": 2.0,
    "chrom_gp_log10_A": -13.0,
    "chrom_gp_gamma": 2.5,
}
WHITE = {"efac": 1.4, "A_efac": 0.7, "equad": -6.0, "B_log10_ecorr": -6.2, "A_log10_ecorr": -5.9}
#: PINT's Fourier bases use times at the Earth, and tempo2 rounds the year to 3.16e7 s and prints six digits.
TOLERANCE = 0.01


def exported(tmp_path, offline, files, options, values, dialect=None):
    """The par file of a run that found these values, the covariance that they stand for, and the pulsar."""
    words = [f"--{name.replace('_', '-')}={value}".removesuffix("=True") for name, value in options.items()]
    words = [f"--no-{word[2:-6]}" if word.endswith("=False") else word for word in words]
    result = with_values(load_result(run(files, tmp_path / "run", offline, *words)), **values)
    (tmp_path / "new.par").write_bytes(par_with_noise(result, read_par(files[0]), dialect))
    kind = PulsarKind(**offline, **options)
    data = kind.load(files)
    return tmp_path / "new.par", our_covariance(kind.likelihood(data), result.noise_dict()), data.pulsar


def assert_same_noise(par, tim, offline, expected, pulsar, programs=("pint", "tempo2")):
    for program in programs:
        found = pint_covariance(par, tim, offline) if program == "pint" else tempo2_covariance(par, tim)
        assert variance_ratios(found, expected, pulsar) == pytest.approx((1, 1), abs=TOLERANCE), program


@pytest.mark.parametrize(("equad", "dialect"), [("t2", None), ("tn", None), ("tn", "pint"), ("t2", "tempo2")])
def test_both_programs_build_the_covariance_of_the_run(tmp_path, offline, equad, dialect):
    old = ["TNEF -f A 3", "TNEQ -f B -5", "EFAC -f B 2", "RNAMP 1", "RNIDX -2", "TNGlobalEF 2", "TNDMAmp -9"]
    files = made_up_files(tmp_path, offline, par=[*PAR, *old])
    options = {"equad": equad, "chromatic_noise": True, "frequencies": 7}
    par, expected, pulsar = exported(tmp_path, offline, files, options, WHITE | PROCESSES, dialect)
    assert_same_noise(par, files[1], offline, expected, pulsar, [dialect] if dialect else ["pint", "tempo2"])
    if dialect:  # which shows that the comparison can fail
        other = (
            tempo2_covariance(par, files[1]) if dialect == "pint" else pint_covariance(par, files[1], offline)
        )
        assert np.abs(np.log(variance_ratios(other, expected, pulsar))).max() > 1


@pytest.mark.parametrize(
    ("flags", "equad"),
    [
        (("", ""), "t2"),
        (("", ""), "tn"),
        (("-fe X -be A", "-fe X -be B"), "tn"),
        (("-sys A", "-group B"), "t2"),
    ],
)
def test_backends_without_one_flag_of_their_own(tmp_path, offline, flags, equad):
    files = made_up_files(tmp_path, offline, flags=flags, par=[line for line in PAR if line != "MODE 1"])
    options = {"equad": equad, "ecorr": False, "dm_noise": False, "red_noise": "none"}
    values = {"efac": 1.4, "equad": -6.0} | ({"A_efac": 0.7} if flags[0] else {})
    par, expected, pulsar = exported(tmp_path, offline, files, options, values)
    assert_same_noise(par, files[1], offline, expected, pulsar)


def assert_refits(folder, offline, *, coefficients=0):
    """A chi-square with n degrees of freedom has a variance of 2 n. Returns what was cut.

    tempo2's leaves out the prior of the correlated noise, so each of its `coefficients` can lower it by one.
    """
    par, flagged = folder / "noise.par", flag_tim(folder, out=folder / "flagged")
    assert command("export", folder, "--par", par) == 0
    pint, tempo2 = refit_in_pint(par, flagged.paths[0], **offline), refit_in_tempo2(par, flagged.paths[0])
    assert pint.toas == tempo2.toas == flagged.kept
    error = 3 * np.sqrt(2 / flagged.kept)
    assert pint.reduced_chi2 == pytest.approx(1, abs=error)
    assert 1 - coefficients / flagged.kept - error < tempo2.reduced_chi2 < 1 + error
    return flagged.cuts


@pytest.mark.parametrize("equad", ["t2", "tn"])
def test_a_noisy_pulsar_with_outliers_refits(tmp_path, offline, equad):
    def delays(pulsar):
        rng, phases = np.random.default_rng(5), 2 * np.pi * pulsar.toas / np.ptp(pulsar.toas)
        total = 1.8 * np.hypot(pulsar.toaerrs, 1e-6) * rng.standard_normal(phases.size)
        total[[30, 201, 333]] += 80e-6
        for index, harmonic in itertools.product((0, 2, 4), range(1, 6)):
            wave = np.sin(harmonic * phases + rng.uniform(0, 2 * np.pi)) / harmonic**1.5
            total += 2e-5 * wave * (700 / pulsar.freqs) ** index
        return total + np.repeat(2e-6 * rng.standard_normal(phases.size // 4), 4)

    files = made_up_files(tmp_path, offline, epochs=120, delays=delays)
    options = ["--equad", equad, "--chromatic-noise", "--frequencies", 5]
    folder = run(files, tmp_path / "run", offline, *options, sweeps=300, warmup=300)
    assert assert_refits(folder, offline, coefficients=120 + 3 * 10)["outlier10"] >= 3
    assert refit_in_tempo2(files[0], folder / "flagged/p.tim").reduced_chi2 > 5  # without the noise lines


def test_a_real_pulsar_with_fixed_white_noise_refits(tmp_path, offline):
    par, tim = ng9("J0931-1902")
    noise = next(par.parent.glob("J0931-1902*noise.txt"))
    assert_refits(
        run((par, tim), tmp_path, offline, "--white-noise", noise, "--equad", "tn", sweeps=100, warmup=100),
        offline,
    )


def test_wideband_data_refit(tmp_path, offline):
    par, tim = (PINT_EXAMPLES / f"J1614-2230_NANOGrav_12yv3.wb.{end}" for end in ("gls.par", "tim"))
    spoiled = par.read_text().replace("DE436", "DE421").replace("Rcvr1_2  -0.00022", "Rcvr1_2  0.005")
    assert "0.005\n" in spoiled
    (tmp_path / "p.par").write_text(spoiled)
    folder = run((tmp_path / "p.par", tim), tmp_path / "run", offline, "--no-ecorr", sweeps=200, warmup=200)
    assert_refits(folder, offline)
    written = (folder / "noise.par").read_text()
    assert (written.count("DMJUMP"), written.count("DMEFAC"), written.count("DMEQUAD")) == (2, 4, 4)


def model_file(folder, *lines):
    return {"noise_model": write(folder / "model.toml", "dm_gp = false", *lines)}


@pytest.mark.parametrize(
    ("lines", "programs"),
    [
        (
            [
                'white_noise = { backend_flag = "none", efac = 1.3, log10_equad = -6.1, equad = "tn" }',
                'ecorr = { backend_flag = "be", log10_ecorr = -6 }',
                "red_noise = { frequencies = 4, log10_A = -12.3, gamma = 0 }",
                "chrom_gp = { frequencies = 9, log10_A = -13, gamma = 2, idx = 3.3 }",
            ],
            ["pint", "tempo2"],
        ),
        (
            [
                'white_noise = { backend_flag = "be", efac = 1.3, log10_equad = false }',
                "parameters.Y_efac = 0.6",
                "red_noise = { frequencies = 4, log10_A = -12.3, gamma = 3, span_days = 900 }",
                "gp_sw = { frequencies = 5, logf = false, log10_A = -5.5, gamma = 1 }",
            ],
            ["pint"],
        ),
        (
            [
                "red_noise = false",
                'low = { kind = "red_noise", band = [0, 1300], frequencies = 5, log10_A = -12.2, gamma = 2 }',
                'own = { kind = "red_noise", backend = "B", frequencies = 3, log10_A = -12, gamma = 3,'
                " span_days = 443.43 }",
            ],
            ["tempo2"],
        ),
    ],
    ids=["both", "pint", "tempo2"],
)
def test_the_terms_of_a_model_file(tmp_path, offline, caplog, lines, programs):
    files = made_up_files(tmp_path, offline, flags=("-f A -be X", "-f B -be Y"))
    par, expected, pulsar = exported(tmp_path, offline, files, model_file(tmp_path, *lines), {})
    assert_same_noise(par, files[1], offline, expected, pulsar, programs)
    for program in ("PINT", "tempo2"):
        assert (f"{program} will not get" in caplog.text) == (program.lower() not in programs)


@pytest.mark.parametrize("dialect", ["pint", "tempo2"])
def test_events_and_the_solar_wind_are_taken_out_of_the_residuals(tmp_path, offline, dialect):
    """In both programs, and in a new run on the exported file."""
    terms = {
        "dip": {"t0": 56100, "log10_Amp": -5, "log10_tau": 1.5, "idx": 2, "sign_param": -1},
        "bump": {"t0": 56200, "log10_Amp": -5, "sigma": 20, "idx": 4, "sign_param": 1},
        "glitch": {"t0": 56300, "log10_Amp": -11.5, "sign_param": -1},
    }
    second_dip = terms["dip"] | {"t0": 56350, "idx": 1, "sign_param": 1}

    def delays(pulsar):
        times, freqs = pulsar.toas, pulsar.freqs
        total = waveforms.solar_wind(freqs, pulsar.planetssb, pulsar.sunssb, pulsar.pos_t, n_earth=6)
        total += waveforms.dip(times, freqs, **terms["dip"]) + waveforms.dip(times, freqs, **second_dip)
        return (
            total + waveforms.bump(times, freqs, **terms["bump"]) + waveforms.glitch(times, **terms["glitch"])
        )

    par = [x.replace("NE_SW 0", "NE_SW 3") for x in PAR if dialect == "tempo2" or x != "EPHVER 5"]
    files = made_up_files(tmp_path, offline, par=par, delays=delays)
    lines = [toml_line(f"{kind}_1", {"kind": kind} | term) for kind, term in terms.items()]
    lines += [toml_line("dip_2", {"kind": "dip"} | second_dip), "solar_wind = { n_earth = 6 }"]
    new, _, pulsar = exported(tmp_path, offline, files, model_file(tmp_path, *lines), {})
    with in_pint(new, files[1], **offline) as (model, toas):
        from pint.residuals import Residuals

        left = [Residuals(toas, model).time_resids.to_value("s").astype(float)]
    again = load_pulsar(new, files[1], **offline)
    left += [run_tempo2(new, files[1]).before_fit, again.pulsar.residuals]
    assert again.metadata["dialect"] == dialect
    assert np.abs(fitted_out(pulsar.residuals, pulsar)).max() > 20
    assert [np.abs(fitted_out(residuals, pulsar)).max() < 0.1 for residuals in left] == [True] * 3


def test_a_step_becomes_a_fitted_jump(tmp_path, offline):
    files = made_up_files(tmp_path, offline, delays=lambda pulsar: 5e-5 * (pulsar.toas > 56200 * 86400))
    lines = ["white_noise = { efac = 1 }", "red_noise = false", 'step = { kind = "step", t0 = 56200 }']
    par, _, _ = exported(tmp_path, offline, files, model_file(tmp_path, *lines), {"equad": -9, "ecorr": -9})
    assert refit_in_tempo2(*files).reduced_chi2 > 5
    assert refit_in_tempo2(par, files[1]).reduced_chi2 < 0.01
    assert refit_in_pint(par, files[1], **offline).reduced_chi2 < 0.01
