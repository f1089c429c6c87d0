"""The EPTA's 19 pulsars of DR2full, each with the EPTA's own noise model, beside the published values.

    python -m benchmarks.epta_noise FOLDER [PULSAR...] --clock-dir CLOCKS --ephem-file de440.bsp

FOLDER is `tempo2/epta_dr2full` of the public data. The release's corrected Nancay clock file replaces that
of CLOCKS. The terms come from `--noise-from FOLDER/noise`, and J1713+0747's two dips from a TOML file.
The EPTA has no outlier model, so neither has this fit unless --model names one.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np

from enterprise_outliers import Result, load_result
from enterprise_outliers.cli import main as command
from enterprise_outliers.io.pulsars.noise_files import read_noise_file
from enterprise_outliers.io.pulsars.noise_files.units import log10_a_from_temponest_dm

from .tables import printed_table

#: The windows and indices of the EPTA's scripts. Its noise files leave the dips out.
DIPS = """\
[pulsars."J1713+0747"]
dmexp_1 = { kind = "dip", t0 = [54650, 54850], idx = 4 }
dmexp_2 = { kind = "dip", t0 = [57490, 57530], idx = 1 }
"""
LEVELS = (68, 90, 99)


def published_values(folder: Path, pulsar: str) -> dict[str, float]:
    """In enterprise's units."""
    values = read_noise_file(folder / "noise" / f"{pulsar}_noise.json", pulsar)
    return {
        name: log10_a_from_temponest_dm(x) if "dm_gp_log10_A" in name else x for name, x in values.items()
    }


def beside(result: Result, name: str, published: dict[str, float]) -> str:
    if name not in result.samples:
        return ""
    low, median, high = np.quantile(result.samples[name], [0.05, 0.5, 0.95])
    theirs = f"{published[name]:.2f}" if name in published else "none"
    return f"{theirs}; {median:.2f} ({low:.2f}, {high:.2f})"


def print_processes(results: dict[str, Result], folder: Path) -> None:
    keys = ("red_noise_log10_A", "red_noise_gamma", "dm_gp_log10_A", "dm_gp_gamma")
    print("\nThe published value; our median (5%, 95%)\n")
    with printed_table("Pulsar", *keys, "Least ESS", "Largest R-hat", "Above 0.95") as add_row:
        for pulsar, result in results.items():
            published, summary = published_values(folder, pulsar), result.summary()
            cells = [beside(result, f"{pulsar}_{key}", published) for key in keys]
            diagnostics = summary.values()
            cells += [
                f"{min(x['ess'] for x in diagnostics):.0f}",
                f"{max(x['rhat'] for x in diagnostics):.3f}",
            ]
            probability = result.outlier_probability
            add_row(pulsar, *cells, "" if result.model == "none" else np.sum(probability > 0.95))


def print_misses(results: dict[str, Result], folder: Path) -> None:
    ranks: dict[str, list[float]] = {"EFAC": [], "EQUAD": [], "Red and DM noise": []}
    unmatched = []
    print("\nOutside our central 99%\n")
    with printed_table("Parameter", "TOAs", "Published", "Median", "Central 99%") as add_row:
        for pulsar, result in results.items():
            published = published_values(folder, pulsar)
            unmatched += sorted(published.keys() ^ result.samples.keys() - {"theta"})
            for name in sorted(published.keys() & result.samples.keys()):
                draws = result.samples[name]
                group = "EFAC" if "efac" in name else "EQUAD" if "equad" in name else "Red and DM noise"
                ranks[group].append(np.mean(draws < published[name]))
                low, median, high = np.quantile(draws, [0.005, 0.5, 0.995])
                if not low <= published[name] <= high:
                    backend = name.removeprefix(f"{pulsar}_").removesuffix("_efac").split("_log10")[0]
                    count = np.sum(result.data["backend"] == backend) or ""
                    add_row(
                        name, count, f"{published[name]:.2f}", f"{median:.2f}", f"{low:.2f} to {high:.2f}"
                    )
    print()
    with printed_table("Parameters", "Published", *(f"In our central {x}%" for x in LEVELS)) as add_row:
        for group, own in ranks.items():
            add_row(group, len(own), *(np.sum(np.abs(np.array(own) - 0.5) <= x / 200) for x in LEVELS))
    print(f"\nIn only one of the two: {', '.join(unmatched) or 'none'}.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("pulsars", nargs="*", help="default: all")
    parser.add_argument("--clock-dir", type=Path, required=True)
    parser.add_argument("--ephem-file", type=Path, required=True)
    parser.add_argument("--model", default="none")
    parser.add_argument("--no-dips", action="store_true", help="leave J1713+0747's dips out")
    parser.add_argument("--sweeps", default="1000", help="of each of two chains")
    parser.add_argument("--workers", default="2")
    parser.add_argument("--out", type=Path, help="keep the results here; those that it holds are not redone")
    args = parser.parse_args()

    everyone = sorted(path.name for path in args.folder.glob("J*"))
    pulsars = args.pulsars or everyone
    with tempfile.TemporaryDirectory() as scratch:
        out, clocks, dips = (
            args.out or Path(scratch, "out"),
            Path(scratch, "clock"),
            Path(scratch, "dips.toml"),
        )
        shutil.copytree(args.clock_dir, clocks, copy_function=shutil.copyfile)
        clocks.chmod(0o700)
        shutil.copyfile(args.folder / "ncyobs2obspm.clk", clocks / "ncyobs2obspm.clk")
        dips.write_text(DIPS)
        words = ["batch", args.folder, "--out", out, "--noise-from", args.folder / "noise"]
        words += [] if args.no_dips else ["--noise-model", dips]
        words += ["--model", args.model, "--chains", 2, "--sweeps", args.sweeps, "--workers", args.workers]
        words += ["--clock-dir", clocks, "--ephem-file", args.ephem_file, "--no-report"]
        words += [f"--exclude={name}*" for name in everyone if name not in pulsars]
        status = command([str(word) for word in words])
        results = {
            name: load_result(out / name) for name in pulsars if (out / name / "summary.json").exists()
        }
        print_processes(results, args.folder)
        print_misses(results, args.folder)
    return status


if __name__ == "__main__":
    raise SystemExit(main())
