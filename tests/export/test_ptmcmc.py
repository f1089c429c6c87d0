"""The chain folder, as the real la_forge and our own reader see it."""

from pathlib import Path

import numpy as np
import pytest

from enterprise_outliers import load_result
from enterprise_outliers.compare.folder import read_chain
from enterprise_outliers.export.ptmcmc import chain_folder
from tests.export.examples import command


def la_forge_core(**options):
    return pytest.importorskip("la_forge.core").Core(**options)


def opened(name, **options):
    assert command("export", f"{name}-finished", "--ptmcmc", "chains") == 0
    return la_forge_core(chaindir="chains/", **options), load_result(f"{name}-finished")


@pytest.mark.parametrize("name", ["pulsar", "vvh17", "curve"])
def test_la_forge_and_compare_read_every_draw(stored, name):
    chain, result = opened(name)
    assert chain.params == [*result.samples, "lnpost", "lnlike", "chain_accept", "pt_chain_accept"]
    assert chain.burn == 30  # a quarter of 2 chains of 60
    ours = read_chain("chains", burn=0, default_names=[])
    for index, (parameter, draws) in enumerate(result.samples.items()):
        np.testing.assert_array_equal(chain(parameter), draws.ravel()[30:])
        np.testing.assert_array_equal(ours.draws[parameter], draws.ravel())
        assert chain.cov[index, index] == pytest.approx(draws.var())
        assert chain.priors[index].startswith(f"{parameter}:")
        if chain.priors[index].startswith(f"{parameter}:Uniform"):  # parsed as la_forge does
            low, high = (float(text.split(",")[0].rstrip(")")) for text in chain.priors[index].split("=")[1:])
            assert low <= draws.min() and draws.max() <= high
    unknown = [text for text in chain.priors if "Unknown" in text]
    assert unknown == (["theta_epoch:Unknown"] if name == "pulsar" else [])


def test_the_missing_likelihood_is_plain(stored, capsys):
    chain, _ = opened("pulsar")
    assert not chain.chain[:, -4:].any()
    assert "are zeros" in chain.runtime_info and "are zeros" in capsys.readouterr().err


def test_la_forge_plots_and_saves_it(stored):
    from la_forge import diagnostics

    chain, result = opened("vvh17", burn=0)
    chain.set_rn_freqs()
    assert chain.rn_freqs * np.ptp(result.data["mjd"]) * 86400 == pytest.approx([1, 2, 3])
    diagnostics.plot_chains(chain, pars=chain.params[-6:], show=False, save="chains.png")
    assert Path("chains.png").stat().st_size > 10_000
    chain.save("core.h5")
    assert la_forge_core(corepath="core.h5", burn=0).median("theta") == result.summary()["theta"]["median"]


@pytest.mark.parametrize("names", [["efac_a b", "efac_a_b", "efac_#é"], ["efac_a_b_"]])
def test_names_that_la_forge_would_misread(stored, names):
    result = load_result("curve-finished")
    result.metadata, result.samples = {}, {name: np.full((2, 9), float(n)) for n, name in enumerate(names)}
    for path, content in chain_folder(result, Path()).items():
        path.write_bytes(content or b"")
    chain = la_forge_core(chaindir=".")
    assert [chain.median(name) for name in ["efac_a_b_", "efac_a_b", "efac___"][: len(names)]] == [0, 1, 2][
        : len(names)
    ]


def test_compare_takes_the_folder(stored):
    assert command("export", "pulsar-finished", "--ptmcmc", "chains") == 0
    chain = ["--sweeps", 10, "--warmup", 0, "--chains", 1, "--frequencies", 5]
    assert command("compare", "in/a.feather", "--ptmcmc", "chains", "--out", "both", *chain) == 0
    assert "J0000+0000_red_noise_gamma" in Path("both/comparison.csv").read_text()
