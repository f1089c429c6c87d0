"""The public surface is a promise. `public.txt` may gain lines and optional arguments, and never lose any."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import enterprise_outliers
from enterprise_outliers import cli

ROOT = Path(__file__).parent.parent
MODULES = ["", ".report.plots", ".simulate", ".gibbs_outlier", ".hmc_outlier"]
METHODS = {
    "Gibbs": ["sample"],
    "PTALikelihood": ["T", "N", "B", "residuals", "log_likelihood"],
    "Result": ["summary", "noise_dict", "epoch_rows", "to_arviz"],
    "MarginalisedLikelihood": [
        "log_likelihood",
        "log_prior",
        "log_posterior",
        "outlier_probability",
        "start",
    ],
    "OutlierGibbs": ["sample", "marg_outlierprob", "map_params", "get_lnprior", "get_lnlikelihood"],
}
NOT_BUILT_BY_USERS = {"__version__", "InputError", "SamplingWarning", "Result", "Simulation", "Study"}


def exported():
    for suffix in MODULES:
        module = importlib.import_module(f"enterprise_outliers{suffix}")
        for name in sorted(module.__all__):
            yield module.__name__, name, getattr(module, name)


def arguments(function):
    found = inspect.signature(function).parameters.values()
    return str(inspect.Signature([item.replace(annotation=item.empty) for item in found]))


def surface():
    lines = []
    for module, name, value in exported():
        lines.append(f"{module}.{name}{'' if name in NOT_BUILT_BY_USERS else arguments(value)}")
        lines += [
            f"{module}.{name}.{method}{arguments(getattr(value, method))}" for method in METHODS.get(name, [])
        ]
    for command in cli._COMMANDS:
        parser = cli._parser([command])._subparsers._group_actions[0].choices[command]
        lines.append(f"enterprise-outliers {command} {' '.join(sorted(parser._option_string_actions))}")
    return lines


def test_the_surface_is_the_pinned_one():
    assert surface() == (ROOT / "tests" / "public.txt").read_text().splitlines()


def declared(line):
    """A line's name, its positional arguments in order, and what is accepted by name, with any default."""
    if line.startswith("enterprise-outliers "):
        _, command, *flags = line.split()
        return command, [], dict.fromkeys(flags, "")
    name, _, rest = line.partition("(")
    found = ast.parse(f"def f({rest or ')'}: ...").body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults + found.kw_defaults
    by_name = {
        item.arg: default and ast.unparse(default)
        for item, default in zip(found.args + found.kwonlyargs, defaults, strict=True)
    }
    by_name |= {stars: "" for stars, item in {"*": found.vararg, "**": found.kwarg}.items() if item}
    return name, [item.arg for item in found.args], by_name


def test_every_call_that_the_last_release_took_is_still_taken():
    """`released.txt` is `public.txt` as it was in that release."""
    today = {name: rest for name, *rest in map(declared, surface())}
    released = (ROOT / "tests" / "released.txt").read_text().splitlines()
    for name, positional, by_name in map(declared, released):
        positional_today, by_name_today = today[name]
        assert positional_today[: len(positional)] == positional, name
        assert by_name.items() <= by_name_today.items(), name
        assert None not in [by_name_today[new] for new in by_name_today.keys() - by_name.keys()], name


def test_the_reference_page_lists_every_name():
    page = (ROOT / "docs" / "reference.md").read_text()
    assert [name for _, name, _ in exported() if f"`{name}`" not in page] == []


def test_links_in_the_manual_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "notebooks").glob("*.ipynb")]:
        prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            headings = (
                re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
                if target.suffix == ".md" and target.exists()
                else []
            )
            anchors = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert broken == []


@pytest.mark.slow
def test_a_type_checker_sees_every_export(tmp_path):
    names = enterprise_outliers.__all__
    lines = [
        f"from enterprise_outliers import {', '.join(names)}",
        *(f"reveal_type({name})" for name in names),
    ]
    (tmp_path / "script.py").write_text("\n".join([*lines, "from enterprise_outliers import Gibs"]))
    command = [sys.executable, "-m", "mypy", "--no-implicit-reexport", "--follow-imports=silent"]
    checked = subprocess.run([*command, tmp_path / "script.py"], cwd=ROOT, capture_output=True, text=True)
    revealed = re.findall(r'Revealed type is "(.*)"', checked.stdout)
    assert len(revealed) == len(names) and "Any" not in revealed
    assert re.findall(r"error: .*no attribute (\S+);", checked.stdout) == ['"Gibs"']
    assert "Found 1 error" in checked.stdout
