"""Which step updates which parameter. Every free parameter gets at least one."""

from dataclasses import dataclass

import numpy as np

from ..._types import BoolArray
from .design import Design, Part
from .terms import Model, Opaque
from .white import WhiteBlock, WhiteNoise

# A backend whose TOAs mostly go into fixing coefficients learns little of its noise from the residuals.
_WEAK_LEVERAGE = 0.3
# So does one whose weight lies in a few TOAs: while its EQUAD is small, the fit goes through those.
_FEW_TOAS = 8


@dataclass(frozen=True)
class Plan:
    #: Slots that act on one thing only, and take that thing's own step.
    white: list[WhiteBlock]
    ecorr: set[int]
    spectrum: set[int]
    #: Blocks for Metropolis on the whole likelihood, every coefficient integrated out. Those that change
    #: N or ECORR need a new Gram matrix for each proposal; those that change a delay or a basis do not.
    reweighing: list[list[int]]
    reshaping: list[list[int]]
    #: Blocks that have their own step, but mix slowly under it; they take one on the whole likelihood too.
    weak: list[tuple[list[int], Part]]
    #: Blocks that act only on the priors of others.
    prior_only: list[list[int]]


def make_plan(model: Model, design: Design, noise: WhiteNoise) -> Plan:
    parameters = model.parameters
    free = set(range(parameters.count)) - parameters.derived
    white = {slot for term in model.white for slot in (term.efac, term.log10_equad)}
    white = free & white.union(*(other.slots for other in model.other_white))
    ecorr = free & {part.log10_ecorr for part in model.epochs}
    spectrum = free & set().union(*(process.prior.slots for process in model.processes))
    shapers = [*model.delays, *(p.basis for p in model.processes if isinstance(p.basis, Opaque))]
    shape = free & set().union(*(shaper.slots for shaper in shapers))

    shared = {slot for slot in free if sum(slot in role for role in (white, ecorr, spectrum, shape)) > 1}
    reweighing = (shared & (white | ecorr)) | {slot for slot in ecorr if parameters.has_other_prior([slot])}
    # A varying basis moves with its spectrum, since a chromatic index trades against the amplitude.
    varying = [process.prior for process in model.processes if isinstance(process.basis, Opaque)]
    reshaping = [
        block
        for part in [*model.delays, *varying]
        for block in parameters.split(set(part.slots) - reweighing)
    ]

    white_blocks = noise.blocks(white - shared)
    taken, weak = design.freedom_taken(), []
    for block in white_blocks:
        if not (weights := model.errors[block.rows] ** -2).size:
            continue
        if taken[block.rows].mean() > _WEAK_LEVERAGE or weights.sum() ** 2 < _FEW_TOAS * np.sum(weights**2):
            own = [slot for slot in sorted(ecorr - shared) if _stays_within(model, slot, block.rows)]
            weak.append((block.slots + own[:1], design.part(block.rows)))
    return Plan(
        white=white_blocks,
        ecorr=ecorr - reweighing,
        spectrum=spectrum - shared,
        reweighing=parameters.split(reweighing),
        reshaping=reshaping,
        weak=weak,
        prior_only=parameters.split(free - white - ecorr - spectrum - shape),
    )


def _stays_within(model: Model, log10_ecorr: int, rows: BoolArray) -> bool:
    epochs = [epoch for part in model.epochs if part.log10_ecorr == log10_ecorr for epoch in part.rows]
    return bool(epochs) and bool(rows[np.concatenate(epochs)].all())
