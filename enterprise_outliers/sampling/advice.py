"""Signs that the priors, and not the data, shaped a result."""

import numpy as np
from scipy.special import betaincinv

from .record import Record

_LOOSE = 10


def prior_conflicts(record: Record) -> list[str]:
    return [*_piled_at_edges(record), *_too_many_outliers(record)]


def _piled_at_edges(record: Record) -> list[str]:
    found = []
    for name, edges in record.edges.items():
        draws = record.draws[:, :, record.names.index(name)]
        for side, edge in zip(("lower", "upper"), edges, strict=True):
            # The median lies 0.7 deviations from the edge for an exponential, 1.1 for half a Gaussian,
            # and 1.7 for a posterior that is flat and so merely unconstrained.
            # A peak short of the edge, with a long tail away from it, passes that too, but has few draws at it.
            distances = np.abs(draws - (np.nan if edge is None else edge))
            typical = np.median(distances)
            if typical < 1.25 * draws.std() and np.mean(distances <= typical / 4) > 0.1:
                found.append(
                    f"{name} piles up at the {side} edge of its prior ({edge:g}), so the prior sets its "
                    "value. Widen the prior, or look for bad data or a signal that the model lacks."
                )
    return found


def _too_many_outliers(record: Record) -> list[str]:
    if "theta" not in record.names:
        return []
    m, k = record.settings["m"], record.settings["k"]
    probability = record.mean("probability")
    share = float(probability.mean())
    # The prior's 99.9% point, with three standard deviations of counting noise on top.
    expected = float(betaincinv(k * m, k * (1 - m), 0.999))
    if not share > max(2 * m, expected + 3 * np.sqrt(expected / probability.size)):
        return []
    found = f"About {share:.1%} of the data are outliers, far above the {m:.1%} that the prior expects"
    if share > 0.5:
        return [
            f"{found}: the outlier law has taken over ordinary data too, so the probabilities mean little. "
            "Try a law that is wide from the start (--model gaussian-mixture or vvh17), or look for a "
            "signal that the model lacks."
        ]
    if k <= _LOOSE:
        return [f"{found}. Look for a signal that the model lacks."]
    return [
        f"{found}, so their probabilities are too low and the noise too high. Loosen the prior with "
        f"k={_LOOSE} (--k {_LOOSE})."
    ]
