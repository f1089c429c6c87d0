"""What PINT, enterprise and pint_pal make of par and tim files on their own, with no network.

It runs in a process of its own, because it has to change PINT's global settings.
"""

import json
import subprocess
import sys
from pathlib import Path


def run_reference(task, clock_dir, ephem_file, *arguments):
    command = [sys.executable, __file__, task, *map(str, (clock_dir, ephem_file, *arguments))]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2000:]


def _enterprise(folder, *pairs):
    from enterprise.pulsar import Pulsar
    from pint.models import get_model_and_toas

    from enterprise_outliers.io.pulsars.feather import write_feather

    for par, tim in zip(pairs[::2], pairs[1::2], strict=True):
        model, toas = get_model_and_toas(par, tim, planets=True, allow_T2=True, allow_tcb=True)
        write_feather(Pulsar(toas, model, sort=False), Path(folder, f"{Path(par).stem}.feather"))


def _covariances(tim, out, *pars):
    import numpy as np
    from pint.models import get_model
    from pint.toa import get_TOAs

    toas = get_TOAs(tim, ephem="DE421", planets=True, include_bipm=False)
    np.savez(out, **{Path(par).stem: get_model(par).toa_covariance_matrix(toas) for par in pars})


def _kept(par, tim, out):
    import astropy.units
    import pint
    from pint.toa import get_TOAs

    vars(pint).setdefault(
        "ls", astropy.units.lsec
    )  # pint_pal 0.4.1 imports this name, which PINT 1.1.8 lacks
    from pint_pal.timingconfiguration import TimingConfiguration

    config = {"source": "pulsar", "par-directory": str(Path(par).parent), "timing-model": Path(par).name}
    config |= {"tim-directory": str(Path(tim).parent), "toas": [Path(tim).name], "toa-type": "NB"}
    config |= {"ignore": {"prob-outlier": 0.1, "orphaned-rec": None}, "outlier": {"method": "gibbs"}}
    path = Path(out).with_suffix(".yaml")
    path.write_text(json.dumps(config))
    pal = TimingConfiguration(str(path))
    _, toas = pal.get_model_and_toas(usepickle=False)
    found = {"pint": get_TOAs(tim, ephem="DE421").table["flags"], "pint_pal": toas.table["flags"]}
    # pint_pal's own cuts on our probabilities must find nothing more to remove.
    pal.apply_ignore(toas, specify_keys=["prob-outlier"])
    pal.check_file_outliers(toas)
    found["pint_pal_again"] = [flags for flags in toas.orig_table["flags"] if "cut" not in flags]
    Path(out).write_text(json.dumps({name: [dict(flags) for flags in rows] for name, rows in found.items()}))


def main(task, clock_dir, ephem_file, *arguments):
    from astropy.utils import iers
    from pint.observatory import global_clock_corrections
    from pint.solar_system_ephemerides import load_kernel, loaded_ephems

    iers.conf.auto_download = False
    global_clock_corrections.global_clock_correction_url_mirrors = [Path(clock_dir).absolute().as_uri() + "/"]
    load_kernel("de421", path=ephem_file)
    loaded_ephems.update({f"de{number}": ephem_file for number in range(400, 450)})
    {"enterprise": _enterprise, "kept": _kept, "covariances": _covariances}[task](*arguments)


if __name__ == "__main__":
    del sys.path[0]  # this folder holds names, such as lightcurves, that are no business of PINT's
    main(*sys.argv[1:])
