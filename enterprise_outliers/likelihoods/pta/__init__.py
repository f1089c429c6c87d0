"""Pulsar timing: residuals = T b + r, for any model that enterprise builds for one pulsar.

`reading` turns a PTA into the plain `terms` of a model; `design` finds the structure of T; `sampler` is the
sweep, with its steps in `white`, `spectrum` and `epochs`. The tuned loops are in `kernels/`.
"""

from .likelihood import PTALikelihood

__all__ = ["PTALikelihood"]
