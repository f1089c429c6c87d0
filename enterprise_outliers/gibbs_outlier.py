"""`OutlierGibbs`, for scripts written for NANOGrav's enterprise-outliers 1.0.0. New ones should use `Gibbs`.

docs/how-to/switch-from-the-old-package.md lists what differs.
"""

import logging
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ._compile import announce_compilation
from ._dropin.arguments import UNIFORM_FRACTION, folder_of, law_of, whole_number
from ._dropin.run import fill, warn_if_unconverged
from ._dropin.tables import Tables
from ._types import FloatArray
from .compare.ptmcmc import ordinary_log_likelihood
from .errors import InputError
from .likelihoods.pta import one_pulsar
from .likelihoods.pta.sampler import PTASampler
from .outliers.fraction import FractionPrior
from .sampling.chain import Chain
from .sampling.posterior import Posterior
from .sampling.storage.folder_lock import claimed

__all__ = ["OutlierGibbs"]

log = logging.getLogger(__name__)


class OutlierGibbs:
    """One chain for the PTA of one pulsar, with every sweep kept.

    Args:
        pta: an enterprise PTA.
        model: "mixture", "t", "gaussian" (no outliers) or "vvh17".
        m: the prior mean of the outlier fraction.
        tdf, vary_df: the degrees of freedom of Student's t, or whether to sample them over 1, 2, ..., 30.
        theta_prior: "beta" holds the outlier fraction near `m`; anything else is uniform.
        alpha, vary_alpha: with `vary_alpha` false, an outlier's variance is `alpha` times the nominal one.
        pspin: for "vvh17", the spin period in seconds.
    """

    #: After `sample`, each has a row for each sweep: the noise parameters, the coefficients b, theta, nu,
    #: and for each TOA its indicator z, its scale alpha and its probability of being an outlier.
    chain: FloatArray
    bchain: FloatArray
    thetachain: FloatArray
    dfchain: FloatArray
    zchain: FloatArray
    alphachain: FloatArray
    poutchain: FloatArray

    def __init__(
        self,
        pta: Any,
        model: str = "mixture",
        m: float = 0.01,
        tdf: float = 4,
        vary_df: bool = True,
        theta_prior: str = "beta",
        alpha: float = 1e10,
        vary_alpha: bool = True,
        pspin: float | None = None,
    ) -> None:
        law = law_of(model, tdf=tdf, vary_df=vary_df, alpha=alpha, vary_alpha=vary_alpha, pspin=pspin)
        self.pta, self._likelihood = pta, one_pulsar(pta)
        fraction_prior = (
            FractionPrior(m, self._likelihood.observed.size) if theta_prior == "beta" else UNIFORM_FRACTION
        )
        self._posterior = Posterior(self._likelihood, law, fraction_prior)
        self._m, self._tdf, self._alpha, self._vary_alpha = m, tdf, alpha, vary_alpha
        self._toas = len(pta.get_residuals()[0])
        if model == "t":
            log.warning("Under model='t' no TOA is set apart, so poutchain is zero. Look at alphachain.")

    @property
    def params(self) -> list[Any]:
        """The PTA's free parameters."""
        return list(self.pta.params)

    def map_params(self, xs: ArrayLike) -> dict[str, Any]:
        """The values `xs` by parameter name."""
        return dict(self.pta.map_params(self._vector(xs)))

    def get_lnprior(self, xs: ArrayLike) -> float:
        """The log prior of the noise parameters."""
        with np.errstate(divide="ignore"):  # enterprise takes the log of a zero density
            return float(self.pta.get_lnprior(self.map_params(xs)))

    def get_lnlikelihood(self, xs: ArrayLike) -> float:
        """The PTA's log likelihood: the coefficients integrated out, and no outliers."""
        return ordinary_log_likelihood(self.pta, self.map_params(xs))

    def sample(
        self,
        xs: ArrayLike,
        outdir: str | os.PathLike[str] | None = "./",
        niter: int | None = 10000,
        resume: bool = False,
    ) -> None:
        """Warm up, then keep `niter` sweeps as attributes and as text tables in `outdir`.

        With `resume`, the rows already in `outdir` count towards `niter`.
        """
        rows, folder = whole_number("niter", niter, default=10000, least=1), folder_of(outdir)
        start: FloatArray | None = self._vector(xs)
        names = list(self._likelihood.parameter_names)
        widths = {"chain": len(names), "bchain": len(self._likelihood.B(self._vector(xs)))}
        widths |= {"thetachain": 1, "dfchain": 1}
        widths |= dict.fromkeys(("zchain", "alphachain", "poutchain"), self._toas)
        if not np.isfinite(self.get_lnprior(xs)):
            log.warning("xs lies outside the priors, so the chain starts from a point of its own.")
            start = None
        with claimed(folder), threadpool_limits(1), announce_compilation():
            tables = Tables(folder, widths, rows)
            try:
                fill(
                    tables, self._posterior, self._rows, start=start, folder=folder, rows=rows, resume=resume
                )
            finally:  # after Ctrl-C in a notebook, the rows so far are there to look at
                for name, array in tables.close().items():
                    setattr(self, name, array[:, 0] if name in ("thetachain", "dfchain") else array)
        if self._posterior.law.fixed_fraction is None:
            warn_if_unconverged(np.column_stack([self.chain, self.thetachain]), [*names, "theta"])
        else:
            warn_if_unconverged(self.chain, names)

    def marg_outlierprob(self, burn: int | None = None) -> FloatArray:
        """Each TOA's probability of being an outlier, without the first `burn` rows (default: a quarter)."""
        if not hasattr(self, "poutchain"):
            raise InputError("There is no chain yet. Call sample() first.")
        rows = len(self.poutchain)
        burn = whole_number("burn", burn, default=rows // 4, least=0)
        if burn >= rows:
            raise InputError(f"burn is {burn}, which leaves none of the {rows} rows.")
        return self.poutchain[burn:].mean(axis=0)

    def _vector(self, xs: Any) -> FloatArray:
        count = len(self._likelihood.parameter_names)
        try:
            values = np.hstack([np.zeros(0), *xs]).astype(float)  # an item may be a vector parameter's values
        except (TypeError, ValueError):
            raise InputError("xs must be numbers, in the order of pta.param_names.") from None
        if values.size != count:
            raise InputError(f"xs has {values.size} values, and the model has {count} parameters.")
        return values

    def _rows(self, chain: Chain) -> dict[str, FloatArray]:
        assert isinstance(chain.noise, PTASampler)
        outliers, sampled = chain.outliers, chain.outliers.parameters
        scales = outliers.scales[: self._toas]  # wideband DM measurements follow the TOAs
        return {
            "chain": chain.noise.draw(),
            "bchain": chain.noise.coefficients(),
            "thetachain": np.array([sampled.get("theta", self._m)], dtype=float),
            "dfchain": np.array([sampled.get("nu", self._tdf)], dtype=float),
            "zchain": outliers.indicators[: self._toas].astype(float),
            "alphachain": np.where(np.isfinite(scales) & bool(self._vary_alpha), scales, self._alpha),
            "poutchain": outliers.probability[: self._toas],
        }
