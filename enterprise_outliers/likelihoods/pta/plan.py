"""Which step updates which parameter. Every free parameter gets at least one."""

from dataclasses import dataclass

import numpy as np

from .design import Design
from .terms import Model, Opaque
from .white import WhiteBlock, WhiteNoise

# A backend whose TOAs mostly go into fixing coefficients learns little of its noise from the residuals.
_WEAK_LEVERAGE = 0.45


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
    #: Blocks that have their own step, but mix slowly under it; each sweep, some take the whole one too.
    weak: list[list[int]]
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
    reshaping = [block for shaper in shapers for block in parameters.split(set(shaper.slots) - reweighing)]
    for process in model.processes:
        if isinstance(process.basis, Opaque):  # a chromatic index trades against the amplitude
            joint = set(process.prior.slots) - reweighing
            reshaping += [block for block in parameters.split(joint)[:1] if block not in reshaping]

    white_blocks = noise.blocks(white - shared)
    taken, weak = design.freedom_taken(), []
    for block in white_blocks:
        if block.rows.any() and taken[block.rows].mean() > _WEAK_LEVERAGE:
            inside = [
                p.log10_ecorr for p in model.epochs if p.rows and block.rows[np.concatenate(p.rows)].all()
            ]
            weak.append(block.slots + sorted(ecorr.intersection(inside))[:1])
    return Plan(
        white=white_blocks,
        ecorr=ecorr - reweighing,
        spectrum=spectrum - shared,
        reweighing=parameters.split(reweighing),
        reshaping=reshaping,
        weak=weak,
        prior_only=parameters.split(free - white - ecorr - spectrum - shape),
    )
