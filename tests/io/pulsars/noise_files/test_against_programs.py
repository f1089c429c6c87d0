"""The noise that we take from a par file, beside what PINT and tempo2 make of the same lines."""

import os

import numpy as np
import pytest

from benchmarks.tempo2_program import find_tempo2, run_tempo2
from enterprise_outliers import PTALikelihood
from tests.io.pulsars.examples import DE421
from tests.io.pulsars.noise_files.examples import (
    FOR_PINT,
    FOR_TEMPO2,
    covariance,
    model_of,
    write_par,
    write_tim,
)
from tests.io.pulsars.pint_reference import run_reference

pytestmark = pytest.mark.slow

PINT_LINES = {
    "t2": "EFAC -group A 1.5;EFAC -group B 0.7;T2EQUAD -group A 2;T2EQUAD -group B 0.4",
    "tneq": "TNEF -sys s.0 2;TNEQ -sys s.0 -5.7;TNEF -sys s.2 0.5",
    "telescope": "EFAC TEL parkes 1.3;EQUAD TEL parkes 2",
    "ecorr": "EFAC -sys s.1 2;ECORR -group A 3;ECORR -group B 1.5",
    "tempo_red": "T2EFAC -group A 1;RNAMP 0.5;RNIDX -2.2",
    "red": "T2EFAC -group A 1;TNRedAmp -12.4;TNRedGam 3;TNRedC 7;TNRedTSpan 5;RNAMP 0.01;RNIDX -1",
    "dm": "T2EFAC -group A 1;TNDMAmp -12.5;TNDMGam 2;TNDMC 12",
    "chromatic": "T2EFAC -group A 1;TNChromAmp -13;TNChromGam 2.5;TNChromC 9;TNChromIdx 3.3;CM 0",
    "solar_wind": "T2EFAC -group A 1;TNSWAmp -5.5;TNSWGam 1.5;TNSWC 8;SWM 0",
}
TEMPO2_LINES = {
    "t2": "T2EFAC -group A 1.5;T2EFAC -group B 0.7;T2EQUAD -group A 2;T2EQUAD -group B 0.4",
    "tn": "TNEF -sys s.0 2;TNEQ -sys s.0 -5.7;TNEF -sys s.2 0.5",
    "global": "TNGlobalEF 2;TNGlobalEQ -5.6",
    "all white": "TNEQ -group A -5.5;TNEF -group A 2;TNGlobalEF 1.5;TNGlobalEQ -5.8;T2EFAC -group A 3;"
    "T2EQUAD -group A 1",
    "tempo red": "T2EFAC -group A 1;RNAMP 0.5;RNIDX -2.2",
    "red": "T2EFAC -group A 1;TNRedAmp -12.4;TNRedGam 3;TNRedC 7",
    "dm": "T2EFAC -group A 1;TNDMAmp -10.7;TNDMGam 2;TNDMC 12",
    "chromatic": "T2EFAC -group A 1;TNChromAmp -12.7;TNChromGam 2.5;TNChromC 9;TNChromIdx 3.3",
    "band": "T2EFAC -group A 1;TNBandNoise 1000 4000 -12 2 6",
    "group": "T2EFAC -group A 1;TNGroupNoise -sys s.1 -12 2 6;TNGroupNoise -group A -12.3 3 4",
}


def test_the_covariance_is_pints(load, shared_data, tmp_path):
    tim = write_tim(tmp_path)
    pars = [write_par(tmp_path, f"{FOR_PINT};{lines}", name) for name, lines in PINT_LINES.items()]
    run_reference("covariances", shared_data / "clock", DE421, tim, tmp_path / "theirs.npz", *pars)
    for par in pars:
        data, theirs = load(par, tim), np.load(tmp_path / "theirs.npz")[par.stem]
        ours = covariance(model_of(data, noise_from="par", fix_noise="all"))
        noise = np.abs(theirs - np.diag(data.pulsar.toaerrs**2)).max()
        assert noise > 1e-12, par.stem
        # PINT's waves run on the observatory's time, which is up to 500 s from the barycentre's. Its solar
        # wind is seen from the observatory, and enterprise's from the centre of the Earth.
        assert np.abs(ours - theirs).max() < (3e-3 if par.stem == "solar_wind" else 5e-4) * noise, par.stem


@pytest.mark.parametrize("name", TEMPO2_LINES)
def test_the_fit_is_tempo2s(load, tmp_path, name):
    if find_tempo2() is None:
        reason = "needs the tempo2 program; see docs/contributing/index.md"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    # Otherwise tempo2 moves each process's polynomial part into the timing parameters.
    files = write_par(tmp_path, f"{FOR_TEMPO2};TNsubtractPoly 0;{TEMPO2_LINES[name]}"), write_tim(tmp_path)
    data, theirs = load(*files), run_tempo2(*files, most_toas=400, noise=True)
    model = model_of(data, noise_from="par", fix_noise="all")
    white, design = (
        PTALikelihood(model.pta).N({}),
        data.pulsar.Mmat / np.linalg.norm(data.pulsar.Mmat, axis=0),
    )
    np.testing.assert_allclose(np.sqrt(white), theirs.errors, rtol=1e-9)

    def distance(noise):
        weighted = np.linalg.solve(noise, design).T
        fitted = design @ np.linalg.solve(weighted @ design, weighted @ theirs.before_fit)
        return np.ptp(theirs.before_fit - fitted - theirs.after_fit)

    if (process := covariance(model) - np.diag(white)).any():
        # An amplitude that is 5% off fits far worse. tempo2's year of 3.16e7 s accounts for 0.2%.
        ours, *others = (distance(np.diag(white) + scale**2 * process) for scale in (1, 0.95, 1.05))
        assert ours < min(others) / 3


@pytest.mark.parametrize(
    "lines",
    [
        f"{FOR_PINT};EXPDIPEP_1 56300;EXPDIPAMP_1 2e-5;EXPDIPTAU_1 60;EXPDIPIDX_1 -1.5;EXPDIPFREF 1000",
        f"{FOR_PINT};CHROMGAUSS_EPOCH_1 56400;CHROMGAUSS_LOGAMP_1 -5;CHROMGAUSS_LOGSIG_1 1.8;"
        "CHROMGAUSS_CHROMIDX_1 3;CHROMGAUSS_SIGN_1 -1",
        f"{FOR_TEMPO2};EXPEP_1 56300;EXPPH_1 -2e-5;EXPTAU_1 60",
        f"{FOR_TEMPO2};GAUSEP_1 56400;GAUSAMP_1 1e-5;GAUSSIG_1 50;GAUSINDEX_1 -2",
    ],
)
def test_an_event_is_taken_off_once_by_the_timing_model_or_as_a_term(load, tmp_path, lines):
    tim, par = write_tim(tmp_path), write_par(tmp_path, f"{lines};EFAC -group A 2", "event")
    timed, plain = load(par, tim), load(write_par(tmp_path, lines.split(";")[0]), tim)
    own = model_of(timed, noise_from="par", fix_noise="all")
    assert {term["kind"] for term in own.table().values() if term and "kind" in term} == {
        "white_noise",
        "timing_model",
    }
    assert any("The timing model applies" in note for note in own.notes)
    delay = model_of(plain, noise_from=par, fix_noise="all").pta.get_delay({})[0]
    # PINT rounds the start of a dip, which makes it deeper by a few parts in 10,000.
    assert np.ptp(plain.pulsar.residuals - delay - timed.pulsar.residuals) < 1e-3 * np.ptp(delay)
