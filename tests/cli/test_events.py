"""Events as a user meets them: in the files, on the terminal, in `flag` and in a batch."""

import csv
import json

import numpy as np
import pytest

from enterprise_outliers import find_events, flag_tim, load_result, run_batch
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.cli import main
from enterprise_outliers.io.pulsars.feather import write_feather
from tests.likelihoods.pta.events.examples import DAY, ONSET, delay, plus, pulsar

PULSAR = pulsar()
FAR_OUTLIER = 20
SHORT = {"sweeps": 60, "warmup": 150, "chains": 1, "seed": 1, "frequencies": 10}


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def run(feather, out, *options):
    settings = [word for name, value in SHORT.items() for word in (f"--{name}", str(value))]
    assert main(["run", str(feather), "--out", str(out), "--no-report", *settings, *map(str, options)]) == 0
    return out


@pytest.fixture(scope="module")
def dipped(tmp_path_factory):
    """A folder with a pulsar that has a dip and an outlier far from it, its tim file, and its run."""
    folder = tmp_path_factory.mktemp("dipped")
    psr = plus(PULSAR, 3 * delay("dip", PULSAR), 3e-5 * (np.arange(PULSAR.toas.size) == FAR_OUTLIER))
    write_feather(psr, folder / "p.feather")
    toas = zip(psr.freqs, psr.toas / DAY, psr.backend_flags, strict=True)
    lines = [f"t{n} {freq:.4f} {mjd:.12f} 1.0 gbt -f {name}" for n, (freq, mjd, name) in enumerate(toas)]
    (folder / "p.tim").write_text("\n".join(["FORMAT 1", *lines, ""]))
    run(folder / "p.feather", folder / "run", "--no-ecorr", "--no-dm-noise")
    return folder


def test_the_files_and_the_terminal_mark_the_suspects_inside(dipped, capsys):
    out = run(dipped / "p.feather", dipped / "run", "--no-ecorr", "--no-dm-noise", "--resume")
    (event,) = rows(out / "events.csv")
    assert list(event)[:3] == ["mjd", "kind", "snr"]
    assert (float(event["mjd"]), event["kind"]) == (pytest.approx(ONSET, abs=11), "dip")
    suspects = {
        int(r["index"]): r["event"] for r in rows(out / "outliers.csv") if float(r["p_outlier"]) > 0.1
    }
    assert suspects[FAR_OUTLIER] == ""
    assert list(suspects.values()).count(event["name"]) == int(event["n_suspects"]) > 0
    assert json.loads((out / "summary.json").read_text())["events"]["candidates"][0]["line"] == event["line"]
    printed = capsys.readouterr().out
    assert event["line"] in printed and f"1.000  {event['name']}" in printed


def test_no_events_changes_no_draw_and_leaves_no_stale_file(tmp_path):
    write_feather(PULSAR, tmp_path / "p.feather")
    scanned = run(tmp_path / "p.feather", tmp_path / "a")
    assert (scanned / "events.csv").read_text().count("\n") == 1
    plain = run(tmp_path / "p.feather", tmp_path / "b", "--no-events")
    np.testing.assert_equal(load_result(scanned).samples, load_result(plain).samples)
    run(tmp_path / "p.feather", scanned, "--no-events", "--resume")
    assert not (scanned / "events.csv").exists() and not (plain / "events.csv").exists()
    assert "event" not in rows(scanned / "outliers.csv")[0]


@pytest.mark.parametrize(
    "kind",
    [
        "step",
        "solar_conjunction",
        *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("dip", "bump", "glitch", "solar_wind")),
    ],
)
def test_the_line_of_a_candidate_makes_it_go(tmp_path, kind):
    write_feather(plus(PULSAR, delay(kind, PULSAR)), tmp_path / "p.feather")
    first = run(tmp_path / "p.feather", tmp_path / "first")
    (event,) = rows(first / "events.csv")
    assert event["kind"] == kind
    (tmp_path / "model.toml").write_text(f"{(first / 'noise_model.toml').read_text()}{event['line']}\n")
    second = run(
        tmp_path / "p.feather", tmp_path / "second", "--noise-model", tmp_path / "model.toml", "--warmup", 600
    )
    assert rows(second / "events.csv") == []
    assert max(float(row["p_outlier"]) for row in rows(second / "outliers.csv")) < 0.5


def test_a_new_line_takes_a_name_that_the_model_does_not_have(tmp_path):
    write_feather(plus(PULSAR, delay("step", PULSAR)), tmp_path / "p.feather")
    (tmp_path / "model.toml").write_text('step_1 = { kind = "step", backend = "P", t0 = 55500 }\n')
    out = run(tmp_path / "p.feather", tmp_path / "out", "--noise-model", tmp_path / "model.toml")
    assert [row["line"][:9] for row in rows(out / "events.csv")] == ["step_2 = "]


def test_flag_warns_of_cuts_inside_an_event(dipped, tmp_path, caplog):
    (event,) = rows(dipped / "run/events.csv")
    kind, result = PulsarKind(ecorr=False, dm_noise=False, frequencies=10), load_result(dipped / "run")
    scan = find_events(kind.likelihood(kind.load([dipped / "p.feather"])), result)

    def warnings(source, **options):
        caplog.clear()
        flag_tim(source, dipped / "p.tim", out=tmp_path / "cut.tim", overwrite=True, **options)
        return [message for message in caplog.messages if "inside" in message]

    (message,) = warnings(dipped / "run")
    assert message.startswith(f"Cutting {event['n_suspects']} TOAs inside the candidate {event['name']}")
    assert message.endswith(event["line"])
    assert warnings(result, events=scan) == warnings(dipped / "run/chain.h5") == [message]
    assert warnings(dipped / "run", threshold=1) == []


def test_flag_goes_on_if_the_summary_is_damaged(dipped, tmp_path, capsys):
    (tmp_path / "chain.h5").write_bytes((dipped / "run/chain.h5").read_bytes())
    (tmp_path / "summary.json").write_bytes((dipped / "run/summary.json").read_bytes()[:-50])
    assert main(["flag", str(tmp_path), str(dipped / "p.tim")]) == 0
    assert "Cannot tell whether a cut TOA lies inside an event" in capsys.readouterr().err


def test_a_batch_counts_them_and_can_add_the_scan_without_sampling_again(dipped, tmp_path, warm_workers):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/dipped.feather").write_bytes((dipped / "p.feather").read_bytes())
    write_feather(PULSAR, tmp_path / "in/clean.feather")

    def batch(**settings):
        done = run_batch(tmp_path / "in", tmp_path / "out", workers=1, report=False, **SHORT, **settings)
        return [(row["n_events"], row["sampling_seconds"]) for row in done.rows()]

    (_, first), (none, second) = batch(events=False)
    assert none is None
    assert batch() == [(0, first), (1, second)]
    assert [row["n_events"] for row in rows(tmp_path / "out/summary.csv")] == ["0", "1"]
    assert '<a href="./dipped/events.csv">1</a>' in (tmp_path / "out/index.html").read_text()
