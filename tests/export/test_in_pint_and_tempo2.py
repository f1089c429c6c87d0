"""What the real programs make of an exported par file."""

import numpy as np
import pytest

from benchmarks.refit import refit_in_pint, refit_in_tempo2
from enterprise_outliers import flag_tim, load_result
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.export.par.copy import par_with_noise
from enterprise_outliers.io.pulsars.par.lines import read_par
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
from tests.io.pulsars.examples import PINT_EXAMPLES, ng9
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


def assert_refits(folder, offline, *, tempo2=True):
    """A chi-square with n degrees of freedom has a variance of 2 n. Returns what was cut."""
    par, flagged = folder / "noise.par", flag_tim(folder, out=folder / "flagged")
    assert command("export", folder, "--par", par) == 0
    refits = [refit_in_pint(par, flagged.paths[0], **offline)]
    refits += [refit_in_tempo2(par, flagged.paths[0])] if tempo2 else []
    for refit in refits:
        assert refit.toas == flagged.kept
        assert refit.reduced_chi2 == pytest.approx(1, abs=3 * np.sqrt(2 / refit.toas))
    return flagged.cuts


@pytest.mark.parametrize("equad", ["t2", "tn"])
def test_a_noisy_pulsar_with_outliers_refits(tmp_path, offline, equad):
    def delays(pulsar):
        rng, years = np.random.default_rng(5), (pulsar.toas - pulsar.toas[0]) / 3.156e7
        white = 1.8 * np.hypot(pulsar.toaerrs, 1e-6) * rng.standard_normal(years.size)
        white[[30, 201, 333]] += 80e-6
        walks = np.repeat(rng.standard_normal((3, years.size // 4)).cumsum(axis=1).cumsum(axis=1), 4, axis=1)
        smooth = sum(
            6e-8 * walk * (1400 / pulsar.freqs) ** index for index, walk in zip((0, 2, 4), walks, strict=True)
        )
        return white + smooth + np.repeat(2e-6 * rng.standard_normal(years.size // 4), 4)

    files = made_up_files(tmp_path, offline, epochs=120, delays=delays)
    options = ["--equad", equad, "--chromatic-noise", "--frequencies", 15]
    folder = run(files, tmp_path / "run", offline, *options, sweeps=200, warmup=200)
    assert assert_refits(folder, offline)["outlier10"] >= 3
    assert refit_in_tempo2(files[0], folder / "flagged/p.tim").reduced_chi2 > 5  # without the noise lines


def test_a_real_pulsar_with_fixed_white_noise_refits(tmp_path, offline):
    par, tim = ng9("J0931-1902")
    noise = next(par.parent.glob("J0931-1902*noise.txt"))
    assert_refits(run((par, tim), tmp_path, offline, "--white-noise", noise, sweeps=100, warmup=100), offline)


@pytest.mark.parametrize("has_dm_jumps", [True, False])
def test_wideband_data_refit(tmp_path, offline, has_dm_jumps):
    par, tim = (PINT_EXAMPLES / f"J1614-2230_NANOGrav_12yv3.wb.{end}" for end in ("gls.par", "tim"))
    lines = par.read_text().replace("DE436", "DE421").splitlines(keepends=True)
    (tmp_path / "p.par").write_text("".join(x for x in lines if has_dm_jumps or not x.startswith("DMJUMP")))
    folder = run((tmp_path / "p.par", tim), tmp_path / "run", offline, "--no-ecorr", sweeps=200, warmup=200)
    assert_refits(folder, offline, tempo2=False)
    written = (folder / "noise.par").read_text()
    assert (written.count("DMJUMP"), written.count("DMEFAC"), written.count("DMEQUAD")) == (2, 4, 4)
