"""A small simulated array in feather files, and a quick search of it."""

import json

import numpy as np

from benchmarks import simulated_array as simulate
from enterprise_outliers.cli import main
from enterprise_outliers.io.pulsars.feather import write_feather

MODEL = ["--common-frequencies", "3", "--frequencies", "4", "--no-dm-noise"]
QUICK = [*MODEL, "--sweeps", "20", "--warmup", "20", "--chains", "2", "--seed", "1"]
LOG10_A = -13.5
SPOILED = "J0002+00", 17


def write_array(folder, *, log10_A=LOG10_A, count=4):
    rng = np.random.default_rng(0)
    pulsars = simulate.small_pulsars(rng, count, epochs=40, per_epoch=2)
    simulate.add_background(rng, pulsars, log10_A, simulate.BINARIES, 3)
    folder.mkdir(parents=True, exist_ok=True)
    for pulsar in pulsars:
        simulate.add_white_noise(rng, pulsar)
        pulsar.residuals[SPOILED[1]] += 50 * pulsar.toaerrs[SPOILED[1]] * (pulsar.name == SPOILED[0])
        write_feather(pulsar, folder / f"{pulsar.name}.feather")
    return pulsars


def search(source, out, *options):
    """The exit status."""
    return main(["search", str(source), "--out", str(out), *map(str, options)])


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def assert_same(out, expected):
    for name in ("outliers.csv", "pulsar_pairs.csv", "noise.json"):
        assert (out / name).read_bytes() == (expected / name).read_bytes()
    for key in ("parameters", "hellings_downs", "common_process"):
        assert summary_of(out)[key] == summary_of(expected)[key]
