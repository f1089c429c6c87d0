"""Pulsar timing: residuals = T b + r, for any model that enterprise builds for one pulsar.

The way runs in one direction. `noise/` builds the commands' PTA, `model/` reads any PTA into plain terms, and
`linalg/` arranges those in blocks. `collapsed` is the likelihood with b integrated out, which the `steps/`
use. `sampler` takes them in the order of docs/model.md, and `likelihood` offers the whole to `Gibbs`.
"""

from typing import TYPE_CHECKING

from ..._plugins import import_on_first_use

__all__ = ["PulsarLikelihood", "one_pulsar"]

if TYPE_CHECKING:
    from .likelihood import PulsarLikelihood, one_pulsar
else:  # `--help` reads the options in `noise/`, and should not wait for enterprise to be imported
    __getattr__ = import_on_first_use(__name__, dict.fromkeys(__all__, "likelihood"))
