"""ECORR: noise that is common to the TOAs of one epoch, with an amplitude for each backend."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._options import option
from ...._types import FloatArray, IntArray
from .pulsar_setup import PulsarSetup
from .term import NoiseTerm
from .values import Value

EPOCH_SECONDS = 1.0
#: Epoch outliers need the epochs, so with them an ECORR that is left out is given this value instead.
NEGLIGIBLE_LOG10_ECORR = -12.0


@dataclass(frozen=True, kw_only=True)
class Ecorr(NoiseTerm):
    kind = "ecorr"
    position = 20
    single = True

    backend_flag: str | None = option(None, "the flag that defines a backend, if not the white noise's")
    log10_ecorr: Value | None = None

    def defaults(self, setup: PulsarSetup) -> dict[str, Any]:
        return {"log10_ecorr": setup.ranges.log10_ecorr}

    def signals(self, setup: PulsarSetup) -> list[Any]:
        in_noise_files = self.log10_ecorr != NEGLIGIBLE_LOG10_ECORR
        arguments = self.parameters(setup, "log10_ecorr", white=in_noise_files)
        return [ecorr_by_backend(backends=setup.backends(self.backend_flag), **arguments)]


def find_epochs(times: FloatArray, rows: IntArray) -> list[IntArray]:
    """enterprise's epochs among `rows`: two or more TOAs, within a second of the first."""
    rows = rows[np.argsort(times[rows], kind="stable")]
    ordered, epochs, first = times[rows], [], 0
    while first < rows.size:
        stop = int(np.searchsorted(ordered, ordered[first] + EPOCH_SECONDS))
        if stop - first > 1:
            epochs.append(np.sort(rows[first:stop]))
        first = stop
    return epochs


def ecorr_by_backend(log10_ecorr: Any, backends: NDArray[np.str_]) -> Any:
    """The same model as `EcorrKernelNoise` by backend, with no parameter for a backend that has no epoch.

    It also spares the dense TOAs-by-epochs matrix that enterprise's own signal builds.
    """
    from enterprise.signals import signal_base, white_signals

    class EcorrKernel(signal_base.Signal):
        signal_type = "white noise"
        signal_name = signal_id = "ecorr"

        def __init__(self, pulsar: Any) -> None:
            super().__init__(pulsar)
            self.name = f"{pulsar.name}_ecorr"
            self._params: dict[str, Any] = {}
            self._idxs: dict[str, list[IntArray]] = {}
            times = np.asarray(pulsar.toas)
            for backend in np.unique(backends):
                if epochs := find_epochs(times, np.flatnonzero(backends == backend)):
                    key = f"{backend}_log10_ecorr" if backend else "log10_ecorr"
                    self._params[key], self._idxs[key] = log10_ecorr(f"{pulsar.name}_{key}"), epochs

        @property
        def ndiag_params(self) -> list[str]:
            return [parameter.name for parameter in self.params]

        @signal_base.cache_call("ndiag_params")
        def get_ndiag(self, params: dict[str, Any]) -> Any:
            epochs = [rows for own in self._idxs.values() for rows in own]
            if not epochs:
                return None
            variances = [np.full(len(own), 100.0 ** self.get(key, params)) for key, own in self._idxs.items()]
            fast = white_signals.fastshermanmorrison
            solver = fast.FastShermanMorrison if fast else signal_base.ShermanMorrison
            return solver(np.concatenate(variances), epochs)

    return EcorrKernel
