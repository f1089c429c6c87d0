"""Reading format version 1, which stored each step's state under the names of its attributes.

Those names are translated, so that its chains go on bit for bit while the steps themselves are the same.
A name that is not translated does no harm: the state then matches no sampler, and is replaced by a warm-up.
"""

import h5py

from ..._types import State
from ..record import ChainState, RunRecord
from . import version_2

#: Today's place of each stored entry that has moved. Each table is for the groups that hold all its keys.
_MOVED = [
    {"settling": "robust_outliers"},
    {"tags": "indicators", "moves": "metropolis"},
    {
        "centres": "proposal/means",
        "roots": "proposal/cholesky_factors",
        "walk_roots": "proposal/walk_cholesky_factors",
    },
    # Regression.
    {"nonlinear": "nonlinear", "moves": "metropolis"},
    # Pulsars.
    {
        "local": "local_prior",
        "white": "white_noise",
        "spectrum": "process_hyperparameters",
        "reweighing": "coupled_white_noise",
        "reshaping": "deterministic_and_basis",
        "prior_only": "prior_hyperparameters",
        "with_local": "backend_noise",
        "with_all": "backend_and_red_noise",
    },
    {"extras": "added_variances"},
    # Light curves.
    {
        "noise": "parameters/noise",
        "frequency": "parameters/frequency",
        "coefficients": "parameters/coefficients",
        "noise_moves": "noise_metropolis",
        "proposals": "frequency_proposals",
    },
    {
        "moves": "blockwise",
        "straightened": "joint",
        "adapted": "warmup_sweeps",
        "trust": "delayed_acceptance/acceptance_rate",
    },
    {"step_sizes": "proposal/step_sizes", "centre": "proposal/mean", "root": "proposal/cholesky_factor"},
]


def read_run(file: h5py.File) -> RunRecord:
    results = version_2.read_results(file)
    settings, trees = results["settings"], version_2.read_state_trees(file)
    fixed_fraction = {"none": 0.0, "t": 1.0}.get(settings["model"])
    is_sampled = {
        "theta_epoch": "theta_epoch" in results["names"],
        "theta": fixed_fraction is None,
        "nu": settings.get("nu") == "vary",
    }
    return RunRecord(
        **results,
        outlier_parameters=[name for name, sampled in is_sampled.items() if sampled],
        fixed_fraction=fixed_fraction,
        migrations=[],
        states=[state_from_tree(tree, settings["warmup"]) for tree in trees],
    )


def state_from_tree(tree: State, warmup: int) -> ChainState:
    sampler = _translated({name: tree[name] for name in ("noise", "outliers", "settling")})
    return version_2.state_from_tree(tree | {"warmup_end": warmup, "sampler": sampler})


def _translated(stored: State) -> State:
    places = next((table for table in _MOVED if table.keys() <= stored.keys()), {})
    translated: State = {}
    for name, value in stored.items():
        group, _, new_name = places.get(name, name).rpartition("/")
        parent = translated.setdefault(group, {}) if group else translated
        parent[new_name] = _translated(value) if isinstance(value, dict) else value
    return translated
