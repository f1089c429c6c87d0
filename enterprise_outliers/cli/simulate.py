"""`enterprise-outliers simulate`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._options import Option, OptionGroup, merged_options, options_of
from .._text import command_line
from ..analysis.kinds import data_kinds, kind_of_files, option_groups_of_all_kinds
from ..analysis.kinds.base import DataKind
from ..analysis.sampler_settings import SamplerSettings
from ..errors import InputError
from ..simulate.injection import Injection
from ..simulate.options import TrialOptions
from .arguments import (
    add_flags,
    add_output_flags,
    as_arguments,
    at_least,
    flag_name,
    given_settings,
    set_usage,
    settings_from,
)

if TYPE_CHECKING:
    from ..simulate import Simulation

#: The options of `Injection` that only one of its laws uses.
_LAW_OF = {"nu": "t", "alpha": "gaussian", "width": "uniform", "shift": "epochs"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    set_usage(parser, "FILE... --out DIR", "FILE... --trials N --out DIR")
    add, kinds = parser.add_argument, data_kinds()
    add("inputs", nargs="+", metavar="FILE", help=", or ".join(kind.files_help for kind in kinds.values()))
    rules = [f"{name} for {', '.join(kind.suffixes) or 'any other'} files" for name, kind in kinds.items()]
    add("--kind", choices=tuple(kinds), help=f"default: {'; '.join(rules)}")
    add(
        "--trials", type=at_least(1), metavar="N", help="analyse N data sets (default: write one, unanalysed)"
    )
    add_output_flags(parser, no_report="skip the plots")
    add = parser.add_argument_group("the true parameters").add_argument
    add(
        "--truth",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a true value, such as efac=1.2, log10_ecorr=-7 or log10_A=none; may be repeated",
    )
    add("--truth-file", metavar="FILE", help="true values from a noise file, such as a run's noise.json")
    add(
        "--truth-from-prior",
        action="store_true",
        help="for each data set, draw the parameters from their priors, and the outlier fraction from that "
        "of --m and --k",
    )
    injected = {declared.name: declared for declared in _injection_flags().values()}
    groups = [OptionGroup("the outliers to inject", injected)]
    groups += [*SamplerSettings.option_groups(), *option_groups_of_all_kinds()]
    options = merged_options(groups)
    amended = [
        *options_of(TrialOptions).values(),
        replace(options["seed"], default_help="a new one, kept in truth.json or study.json"),
    ]
    add_flags(
        parser,
        groups,
        main=("inject", "inject_share", "model", "seed", "workers"),
        amended=amended,
        hidden=("max_sweeps", "white_noise", "noise_from", "odds"),
        without=("fix_noise", "dm_units", "events", "checks", "null_simulations"),
    )


def run(args: argparse.Namespace) -> int:
    from ..analysis.simulation import TrueValues, simulate_once, simulate_trials, simulation_folder

    kind, sampler = _chosen_kind(args), settings_from(args, SamplerSettings)
    injection = _injection(args, sampler)
    _refuse_unused_analysis_options(args, sampler)
    truth = TrueValues(values=dict(args.truth), file=args.truth_file, from_prior=args.truth_from_prior)
    with simulation_folder(args.out, args.inputs, resume=args.resume, overwrite=args.overwrite) as out:
        simulator = kind.simulator(args.inputs, injection, lambda name: truth.of_object(name, kind))
        if args.truth_from_prior and args.inject_share is None:
            simulator.draw_fractions_from_prior(sampler["k"])
        if args.trials is None:
            _print_simulation(simulate_once(simulator, out, args.seed), out, kind, sampler)
            return 0
        study = simulate_trials(
            simulator,
            out,
            args.trials,
            sampler,
            epoch_outliers=bool(args.epoch_outliers),
            overwrite=args.overwrite,
            plots=args.report,
        )
    print(f"{study}\n\nResults are in {args.out}")
    return 3 if study.warnings and args.sweeps is None else 0


def _injection_flags() -> dict[str, Option]:
    """The options of `Injection` by its keywords, renamed as the command has them: --inject-nu for `nu`."""
    return {
        keyword: replace(declared, name="inject")
        if keyword == "law"
        else replace(declared, name=f"inject_{keyword}", metavar=keyword.upper())
        for keyword, declared in options_of(Injection).items()
    }


def _injection(args: argparse.Namespace, sampler: SamplerSettings) -> Injection:
    given: dict[str, Any] = {
        keyword: value
        for keyword, declared in _injection_flags().items()
        if (value := getattr(args, declared.name)) is not None
    }
    chosen = given.get("law", Injection.law)
    for keyword, law in _LAW_OF.items():
        if keyword in given and chosen != law:
            raise InputError(f"--inject-{keyword} does nothing under --inject {chosen}. Add --inject {law}.")
    if args.truth_from_prior:
        given.setdefault("share", sampler["m"])
    return Injection(**given)


def _chosen_kind(args: argparse.Namespace) -> DataKind:
    kind = data_kinds()[args.kind] if args.kind else kind_of_files(args.inputs)
    for other in data_kinds().values():
        if foreign := given_settings(args, other.options().keys() - kind.options().keys()):
            raise InputError(
                f"The input was taken for a {kind.noun}, but the option for "
                f"{min(foreign).replace('_', '-')} is for {other.noun}s. Leave it out, or give --kind."
            )
    return settings_from(args, kind)


def _refuse_unused_analysis_options(args: argparse.Namespace, sampler: SamplerSettings) -> None:
    if "max_sweeps" in sampler.given:
        raise InputError("A trial has a fixed length. Give --sweeps in place of --max-sweeps.")
    unused = sampler.given.keys() - {"seed", "workers"} - ({"m", "k"} if args.truth_from_prior else set())
    unused |= {name for name in ("resume", "epoch_outliers") if getattr(args, name)}
    if args.trials is None and unused:
        raise InputError(
            f"{flag_name(min(unused))} is for the analysis, and nothing is analysed without --trials. "
            "Add --trials N, or choose what to draw with the --inject options."
        )


def _print_simulation(
    simulation: "Simulation", folder: Path, kind: DataKind, sampler: SamplerSettings
) -> None:
    simulator = simulation.simulator
    law = simulator.injection.law
    print(
        f"Drew {simulation.values.size:,} values, of which {simulation.is_outlier.sum():,} are outliers "
        f"({law}), with seed {simulation.seed}. The truth is in {folder / 'truth.csv'}."
    )
    # The reader's settings are left out: they were for the input, and the written file has a plain form.
    settings = sampler.outlier_settings | kind.model_settings | simulator.analysis_settings()
    command = [
        kind.command,
        str(folder.absolute() / simulator.file_name),
        *as_arguments(settings, sampler.options() | kind.options()),
        *("--out", str(folder.absolute() / "run")),
    ]
    print(f"To analyse them: enterprise-outliers {command_line(command)}")


def _assignment(text: str) -> tuple[str, float | None]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name.strip(), None if value.strip().lower() == "none" else float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=NUMBER or NAME=none")
