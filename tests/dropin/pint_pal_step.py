"""pint_pal's outlier step as its notebooks run it, in a process of its own: it changes global settings."""

import sys
from pathlib import Path

import numpy as np


def main(clock_dir, ephem_file):
    import astropy.units
    import pint
    from astropy.utils import iers
    from pint.observatory import global_clock_corrections
    from pint.solar_system_ephemerides import load_kernel

    iers.conf.auto_download = False
    global_clock_corrections.global_clock_correction_url_mirrors = [f"{Path(clock_dir).resolve().as_uri()}/"]
    load_kernel("de421", path=ephem_file)
    vars(pint).setdefault("ls", astropy.units.lsec)  # pint_pal 0.4.1 imports it, and PINT 1.1.8 lacks it

    from enterprise.pulsar import PintPulsar
    from pint_pal.outlier_utils import calculate_pout, make_pout_cuts
    from pint_pal.timingconfiguration import TimingConfiguration

    from enterprise_outliers.hmc_outlier import OutlierHMC

    for method in ("gibbs", "hmc"):
        configuration = TimingConfiguration(f"{method}.yaml")
        model, toas = configuration.get_model_and_toas(usepickle=False)
        if method == "hmc":
            np.random.seed(0)  # noqa: NPY002
            np.save("sorted.npy", OutlierHMC(PintPulsar(toas, model, sort=True), "sorted", 400, 100))
        np.random.seed(0)  # noqa: NPY002
        calculate_pout(model, toas, configuration)
        make_pout_cuts(model, toas, configuration)
        np.save(f"{method}-cuts.npy", [flags.get("cut", "") for flags in toas.orig_table["flags"]])
        Path("outlier").rename(method)


if __name__ == "__main__":
    main(*sys.argv[1:])
