"""Pulsar timing: residuals = T b + r, for any model that enterprise builds for one pulsar.

`noise/` builds the commands' PTA, and `model/` reads any PTA into plain arrays. `sampler` is the sweep of
docs/model.md, with one file for each step in `steps/` and the linear algebra in `linalg/`.
"""

from typing import TYPE_CHECKING

from ..._plugins import import_on_first_use

__all__ = ["PulsarLikelihood", "one_pulsar"]

if TYPE_CHECKING:
    from .likelihood import PulsarLikelihood, one_pulsar
else:  # `--help` reads the options in `noise/`, and should not wait for enterprise to be imported
    __getattr__ = import_on_first_use(__name__, dict.fromkeys(__all__, "likelihood"))
