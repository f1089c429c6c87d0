"""Signs that the priors, and not the data, shaped a result."""

from dataclasses import replace

import numpy as np
from scipy.special import betaincinv

from .parts import part_names, part_of
from .pile_ups import pile_ups
from .record import RunRecord

_WEAK_K = 10
_LARGE_FRACTION = 0.25  # of outliers three errors wide, gives a residual of zero the probability 0.1


def prior_conflicts(record: RunRecord) -> list[str]:
    if pulsars := part_names(record.metadata):
        common = {
            name: record.edges[name] for name in record.metadata["common_parameters"] & record.edges.keys()
        }
        own = [
            text if text.startswith(name) else f"{name}: {text}"
            for name in pulsars
            for text in prior_conflicts(part_of(record, name).record)
        ]
        return [*pile_ups(replace(record, edges=dict(sorted(common.items())))), *own]
    of_fraction = _too_many_outliers if "m" in record.settings else _large_fractions
    return [*pile_ups(record), *of_fraction(record)]


def _too_many_outliers(record: RunRecord) -> list[str]:
    if record.fixed_fraction is not None:
        return []
    m, k = record.settings["m"], record.settings["k"]
    # The points of a light curve's bad visits do not count towards theta.
    probability = record.mean(
        "probability_alone" if "probability_alone" in record.averaged else "probability"
    )
    fraction = float(probability.mean())
    # The prior's 99.9% point, with three standard deviations of counting noise on top.
    expected = float(betaincinv(k * m, k * (1 - m), 0.999))
    if fraction > 0.5 and m < 0.5:
        return [
            f"About {fraction:.0%} of the data are called outliers: the outlier law has taken over ordinary "
            "data too, so do not cut by these probabilities. Use --model adaptive, which needs no prior on "
            "the fraction, or look for a signal that the model lacks."
        ]
    if not fraction > max(2 * m, expected + 3 * np.sqrt(expected / probability.size)):
        return []
    found = f"About {fraction:.1%} of the data are outliers, far above the {m:.1%} that the prior expects"
    if k <= _WEAK_K:
        return [f"{found}. Try --model adaptive, or look for a signal that the model lacks."]
    return [
        f"{found}, so their probabilities are too low and the noise too high. Use --model adaptive, which "
        "learns the fraction from the data."
    ]


def _large_fractions(record: RunRecord) -> list[str]:
    """For the adaptive law, which has a fraction for each backend or survey."""
    names = [name for name in record.outlier_parameters if name != "theta_epoch"]
    medians = {name: np.median(record.draws[:, :, record.names.index(name)]) for name in names[1:] or names}
    return [
        f"{name} is {median:.0%}, and the model allows at most 50%. Even ordinary points among those data "
        "may have probabilities above 0.1, so cut only at a higher threshold. Look for a signal that the "
        "model lacks, or for errors that are wrong."
        for name, median in medians.items()
        if median > _LARGE_FRACTION
    ]
