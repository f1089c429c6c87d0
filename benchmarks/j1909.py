"""The cost of an effective sample on J1909-3744, its memory, and where the time of a sweep goes."""

import argparse
import cProfile
import pstats
import time
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from enterprise_outliers import Gibbs, PTALikelihood, SamplingWarning
from enterprise_outliers.analysis.kinds.pulsar import PulsarKind
from enterprise_outliers.sampling.chain import Chain

from .data import J1909
from .tables import printed_table
from .units import peak_megabytes, unit_seconds

_STAGES = {
    "Gram matrix, local columns integrated out": [
        ("gram_matrix.py", "__init__"),
        ("gram_matrix.py", "normal_equations"),
    ],
    "red noise": [("sampler.py", "_update_process_hyperparameters")],
    "timing and Fourier coefficients": [("coefficients.py", "draw_global_coefficients")],
    "ECORR and epoch coefficients": [("ecorr_and_epoch_indicators.py", "update")],
    "EFAC and EQUAD": [("white_noise.py", "update")],
    "z, alpha and theta": [("base.py", "update_outliers")],
}


def warmed_chain(likelihood: PTALikelihood, warmup: int = 150) -> Chain:
    chain = Chain(Gibbs(likelihood)._posterior, seed=1, number=0, warmup=warmup)
    chain.run(warmup + 1)
    return chain


def sweep_seconds(chain: Chain, sweeps: int) -> float:
    start = time.perf_counter()
    chain.run(sweeps)
    return (time.perf_counter() - start) / sweeps


def print_stages(chain: Chain) -> None:
    profile = cProfile.Profile()
    profile.runcall(chain.run, 1000)
    stats = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    seconds = {(Path(file).name, name): row[3] for (file, _, name), row in stats.items()}
    fractions = {
        stage: sum(map(seconds.get, keys)) / seconds["chain.py", "run"] for stage, keys in _STAGES.items()
    }
    fractions["residuals, running means, the rest"] = 1 - sum(fractions.values())
    with printed_table("Step", "Fraction of a sweep") as add_row:
        for stage, fraction in fractions.items():
            add_row(stage, f"{fraction:.0%}")


def gram_flops(likelihood: PTALikelihood) -> float:
    """Weighing each block's basis, whitening its global columns, and the symmetric product of those."""
    basis = likelihood._setup.basis
    rows, ranks, columns = basis.packed.table["row_count"], basis.packed.table["rank"], basis.fixed_count
    return float((rows * ranks * (ranks + 1) + 2 * ranks**2 * columns + ranks * columns**2).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=20_000)
    sweeps = parser.parse_args().sweeps
    warnings.simplefilter("ignore", SamplingWarning)
    kind = PulsarKind(equad="tn")
    likelihood = kind.likelihood(kind.load([J1909]))
    gibbs = Gibbs(likelihood, seed=1)
    gibbs.sample(sweeps // 10, chains=1, progress=False)
    early = peak_megabytes()
    before = unit_seconds()
    result = gibbs.sample(sweeps, chains=1, progress=False)
    unit = (before + unit_seconds()) / 2
    ess, slowest = min((row["ess"], name) for name, row in result.summary().items() if name != "theta")
    sweep = result.sampling_seconds / (sweeps + likelihood.warmup)
    with printed_table("Measure", "Value") as add_row:
        add_row("one unit", f"{1e3 * unit:.0f} ms")
        add_row("a sweep", f"{1e3 * sweep:.2f} ms, {sweep / unit:.4f} units")
        add_row("sweeps between independent draws", f"{sweeps / ess:.1f} ({slowest})")
        add_row("an effective sample", f"{result.sampling_seconds / ess / unit:.3f} units")
        theta_ess = result.summary()["theta"]["ess"]
        add_row("the same for theta", f"{result.sampling_seconds / theta_ess / unit:.3f} units")
        add_row(
            "peak memory after a tenth of the sweeps, and all", f"{early:.0f} and {peak_megabytes():.0f} MB"
        )
        add_row(
            "arithmetic of the Gram matrix", f"{gram_flops(likelihood) / (2 * 10_259 * 473**2):.4f} units"
        )

        with threadpool_limits(1):
            plain, with_epochs = (
                warmed_chain(likelihood),
                warmed_chain(PTALikelihood(likelihood.pta, epoch_outliers=True)),
            )
            ratios = sorted(sweep_seconds(with_epochs, 100) / sweep_seconds(plain, 100) for _ in range(11))
            add_row("a sweep with epoch outliers, over one without", f"{ratios[5]:.2f}")
    print()
    with threadpool_limits(1):
        print_stages(plain)


if __name__ == "__main__":
    main()
