"""The text of the exported par file. `test_in_pint_and_tempo2.py` checks what it means."""

import codecs
import json
from pathlib import Path

import numpy as np
import pytest

from enterprise_outliers import Gibbs, load_pulsar, load_result
from enterprise_outliers.export.par.selectors import ToaSelectors
from tests.export.examples import STORED_PAR, command, made_up_files, run
from tests.io.pulsars.examples import write
from tests.io.pulsars.tempo2_cases import PAR

pytestmark = pytest.mark.filterwarnings("ignore::enterprise_outliers.SamplingWarning")

OLD_NOISE = [
    "T2EFAC -f old 2", "efac -f old 2 1 0.1", "EQUAD tel gbt 1", "TNEQ -sys old -6", "TNECORR -f old 1",
    "ECORR -f old 1", "RNAMP 0.1", "RNIDX -3", "TNRedFLow -1", "TNDMAmp -11", "TNChromIdx 3", "TNGlobalEF 2",
    "TNBandNoise 0 900 -13 3 5", "TNGroupNoise -f old -13 3 5", "DMEFAC -f old 1", "TDSWLOGSIG -1",
]  # fmt: skip


def export(run_folder, *lines, options=()):
    """The lines of the copy of a par file that has these after its timing model."""
    source = write(Path("old.par"), *STORED_PAR, *lines)
    assert (
        command("export", run_folder, "--par", "new.par", "--from-par", source, "--overwrite", *options) == 0
    )
    return Path("new.par").read_text().splitlines()


def with_model(*lines):
    write(Path("model.toml"), *lines)
    chain = ["--sweeps", 2, "--warmup", 0, "--chains", 1, "--no-report", "--no-events"]
    assert command("run", "in/a.feather", "--noise-model", "model.toml", "--out", "run", *chain) == 0
    return "run"


def test_a_run_of_the_last_release_gives_its_medians(stored):
    noise = json.loads(Path("pulsar-finished/noise.json").read_text())
    lines = [line.rsplit(maxsplit=1) for line in export("pulsar-finished")[len(STORED_PAR) :]]
    expected = {"TNRedC": 5, "TNDMC": 5}
    for backend in ("Rcvr1_2_GASP", "Rcvr1_2_GUPPI", "Rcvr_800_GASP", "Rcvr_800_GUPPI"):
        expected[f"T2EFAC -f {backend}"] = noise[f"J0000+0000_{backend}_efac"]
        expected[f"T2EQUAD -f {backend}"] = 1e6 * 10 ** noise[f"J0000+0000_{backend}_log10_t2equad"]
        expected[f"ECORR -f {backend}"] = 1e6 * 10 ** noise[f"J0000+0000_{backend}_log10_ecorr"]
    for start, signal in (("TNRed", "red_noise"), ("TNDM", "dm_gp")):
        expected[f"{start}Amp"] = noise[f"J0000+0000_{signal}_log10_A"]
        expected[f"{start}Gam"] = noise[f"J0000+0000_{signal}_gamma"]
    expected["TN_TEMPO2 TNDMAmp"] = expected["TNDMAmp"] + np.log10(2.41e-4 * 1400**2 / (np.sqrt(12) * np.pi))
    assert {name: float(value) for name, value in lines} == pytest.approx(expected, rel=1e-6)
    assert len(lines) == len(expected)


@pytest.mark.parametrize(
    ("ending", "mark", "encoding"),
    [("\n", b"", "latin-1"), ("\r", codecs.BOM_UTF8, "utf-8"), ("\r\n", codecs.BOM_UTF16_LE, "utf-16-le")],
)
def test_only_the_noise_lines_change(stored, ending, mark, encoding):
    new = export("pulsar-finished")[len(STORED_PAR) :]
    before = ["# Nançay  ", "", *STORED_PAR[:5], "C T2EFAC -f old 9"]
    between = ["\tJUMP  -fe x 0.1D-3 1 # EFAC", "TNsubtractRed 1", "#TNRedAmp -1"]

    def content(*parts):
        return mark + ending.join(line for part in parts for line in part).encode(encoding)

    Path("old.par").write_bytes(content(before, OLD_NOISE[:3], between, OLD_NOISE[3:], STORED_PAR[5:]))
    for source, copy in (("old.par", "a.par"), ("a.par", "b.par")):
        assert command("export", "pulsar-finished", "--par", copy, "--from-par", source) == 0
        assert Path(copy).read_bytes() == content(before, new, between, STORED_PAR[5:])


def test_a_last_line_without_its_end_is_ended(stored):
    expected = export("pulsar-finished")
    Path("old.par").write_text("\n".join(STORED_PAR))
    assert command("export", "pulsar-finished", "--par", "a.par", "--from-par", "old.par") == 0
    assert Path("a.par").read_text().splitlines() == expected


def test_a_free_spectrum_is_named_and_old_red_noise_goes(stored, capsys):
    lines = export("vvh17-finished", "TNRedAmp -13")
    assert not [line for line in lines if line.startswith("TNRed")]
    assert "warning: The par file leaves out red_noise: par files hold only power" in capsys.readouterr().err


def test_every_term_without_a_line_is_named(stored, capsys):
    left_out = {
        "yearly": 'kind = "annual"',
        "second_red": 'kind = "red_noise"',
        "low_dm": 'kind = "dm_gp", band = [0, 1000]',
        "chrom_gp": "idx = 3",
        "shift": 'kind = "step", backend = "Rcvr1_2_GUPPI", t0 = 56000',
    }
    export(with_model(*(f"{key} = {{ {text} }}" for key, text in left_out.items())), "CM 0 1")
    named = [
        line.split(":")[1].split()[-1]
        for line in capsys.readouterr().err.splitlines()
        if "leaves out " in line
    ]
    assert sorted(named) == sorted(left_out)


def test_events_are_numbered_after_the_files_own_and_written_once(stored):
    folder = with_model('dip = { kind = "dip", t0 = 55000, log10_Amp = -6, log10_tau = 1 }')
    lines = export(folder, "EXPEP_1 54000", "EXPPH_1 1e-6", "EXPTAU_1 5")
    assert lines[-4:] == ["EXPEP_2 55000.000000", "EXPPH_2 1e-06", "EXPTAU_2 10", "EXPINDEX_2 -2"]
    assert export(folder, *lines[len(STORED_PAR) :]) == lines


def test_a_run_on_the_users_own_pta(stored, capsys):
    from enterprise.signals import gp_priors, gp_signals, parameter, signal_base, white_signals

    model = white_signals.MeasurementNoise(efac=parameter.Constant(1.5)) + gp_signals.TimingModel()
    for name in ("red_noise", "gw"):
        spectrum = gp_priors.powerlaw(log10_A=parameter.Uniform(-15, -14), gamma=parameter.Constant(3))
        model += gp_signals.FourierBasisGP(spectrum, components=30, name=name)
    pta = signal_base.PTA([model(load_pulsar("in/a.feather").pulsar)])
    Gibbs(pta, seed=1).sample(2, warmup=0, chains=1, out="own", progress=False)
    assert {"T2EFAC MJD 0 99999 1.5", "TNGlobalEF 1.5", "TNRedGam 3", "TNRedC 30"} < set(export("own"))
    said = capsys.readouterr().err
    assert "does not record its Fourier bases" in said and "leaves out gw_gamma, gw_log10_A" in said


def test_the_par_file_is_the_runs_unless_another_is_named(tmp_path, offline, capsys):
    par, tim = made_up_files(tmp_path, offline, flags=("", ""), epochs=12)
    folder, new, moved = (
        run((par, tim), tmp_path / "run", offline),
        tmp_path / "new.par",
        tmp_path / "moved.par",
    )

    def attempt(*options):
        capsys.readouterr()
        return command("export", folder, "--overwrite", *options), capsys.readouterr().err

    status, said = attempt("--par", new)
    assert status == 0 and "tempo2 will not get the ECORR of parkes: no flag" in said
    original = par.read_text()
    par.rename(moved)
    status, said = attempt("--par", new)
    assert status == 2 and "no longer there" in said and "--from-par" in said
    status, said = attempt("--par", new, "--from-par", moved)
    assert status == 0 and "differs" not in said
    par.write_text(original.replace("MODE 1", "MODE 0").replace("UNITS TDB\n", ""))
    status, said = attempt("--par", new)
    assert status == 2 and "has changed since the run" in said
    status, said = attempt("--par", new, "--from-par", par)
    assert status == 0 and "differs from the par file that the run read" in said
    assert "Change it to MODE 1" in said and "PINT will misread" in said
    for target in (tim, moved):  # the moved one is known by its content
        status, said = attempt("--par", target, "--from-par", par)
        assert status == 2 and "is never replaced" in said
    assert moved.read_text() == original


@pytest.mark.parametrize(("flags", "dialect"), [(("", ""), "pint"), (("-f A", "-f B"), "tempo2")])
def test_a_new_run_reads_the_same_noise_from_the_copy(tmp_path, offline, flags, dialect):
    lines = [line for line in PAR if dialect == "tempo2" or line != "EPHVER 5"]
    par, tim = made_up_files(tmp_path, offline, flags=flags, epochs=12, par=lines)
    first = load_result(run((par, tim), tmp_path / "first", offline, "--chromatic-noise"))
    copy = tmp_path / "new.par"
    assert command("export", tmp_path / "first", "--par", copy) == 0
    second = load_result(
        run((copy, tim), tmp_path / "second", offline, "--noise-from", copy, "--fix-noise", "all")
    )
    assert first.metadata["dialect"] == second.metadata["dialect"] == dialect
    assert second.noise_dict() == pytest.approx(first.noise_dict(), rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "selectors", "suits_tempo2"),
    [
        (["-x 1 -f A", "-x 1 -f A", "-x 2 -f B"], ["-f A"], True),
        (["-fe L -be P", "-fe L -be P", "-fe L -be Q"], ["-be P"], True),
        (["-sys a -be P", "-sys b -be P", "-be P"], ["-sys a", "-sys b"], True),
        (["-f A -f A -tmplt t", "-f A -tmplt t", "-f B"], ["-tmplt t"], True),
        (["-f A", "-f A", "-f A -f B"], ["-f A"], False),
        (["-pout_gibbs 0", "-pout_gibbs 0", ""], ["tel arecibo"], False),
    ],
)
def test_selectors_pick_exactly_the_chosen_toas(flags, selectors, suits_tempo2):
    toas = {"mjd": np.arange(3.0), "flags": np.array(flags), "telescope": np.array(["ao", "ao", "gbt"])}
    found = ToaSelectors(toas).find(np.array([True, True, False]))
    assert (found.selectors, found.suits_tempo2) == (selectors, suits_tempo2)


def test_no_selector_divides_an_epoch():
    selectors = ToaSelectors({"mjd": np.zeros(3), "flags": np.array(["-chan 1", "-chan 2", "-chan 3"])})
    chosen = np.array([True, True, False])
    assert selectors.find(chosen).selectors == ["-chan 1", "-chan 2"]
    assert selectors.find(chosen, whole_epochs=True) is None


def test_a_solar_wind_that_tempo2_would_ignore_is_named(stored, capsys):
    lines = export(with_model("solar_wind = { n_earth = 3 }"), "IPM 0")
    assert not any(line.startswith("NE_SW 3") for line in lines)
    assert "leaves out solar_wind: tempo2 ignores NE_SW" in capsys.readouterr().err
