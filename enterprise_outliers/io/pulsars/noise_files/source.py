"""What a par file or a noise file says of a pulsar's noise, in the terms and units of the noise model."""

import re
from dataclasses import dataclass, field
from typing import Any

from ...._types import FloatArray
from . import units

#: A term's key and one of its settings, such as ("dm_gp", "log10_A").
Setting = tuple[str, str]


@dataclass(frozen=True, kw_only=True)
class Answers:
    """What the user has said on the points that a source may leave open. None stands for nothing."""

    equad: str | None = None
    dm_units: str | None = None
    backend_flag: str | None = None
    dialect: str | None = None


@dataclass(kw_only=True)
class NoiseSource:
    #: What messages call it.
    origin: str
    #: The terms that it has, with their settings as in a TOML file, but without the values of parameters.
    terms: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: The values of the terms' parameters, other than those of the white noise.
    values: dict[Setting, float] = field(default_factory=dict)
    #: Each of efac, log10_equad, log10_ecorr, dmefac and log10_dmequad that it has, for every TOA. Minus
    #: infinity means that a TOA has no such noise, and NaN that the source does not say.
    white: dict[str, FloatArray] = field(default_factory=dict)
    #: What must be asked before a value can be held fixed.
    questions: dict[Setting, str] = field(default_factory=dict)
    #: What the user should be told if nothing else gives a setting.
    assumptions: dict[Setting, str] = field(default_factory=dict)
    #: How a value was converted, to be told if it is held fixed.
    conversions: dict[Setting, str] = field(default_factory=dict)
    #: The lines or keys that gave nothing, under the reason.
    unused: dict[str, list[str]] = field(default_factory=dict)
    #: Whether a process that it lacks is absent from its model. A file of white noise alone does not say.
    lists_processes: bool = True
    notes: list[str] = field(default_factory=list)

    def leave_unused(self, reason: str, *names: str) -> None:
        if names:
            self.unused.setdefault(reason, []).extend(names)

    def add_term(self, key: str, values: dict[str, float], **settings: Any) -> None:
        """`key` must be a `term_name`."""
        self.terms[key] = settings
        self.values |= {(key, name): value for name, value in values.items()}

    def add_event(self, key: str, kind: str, values: dict[str, float], **settings: Any) -> None:
        """Add a dip or a bump, with priors around its values. It needs `t0` among them."""
        margin = max(30.0, values.get("sigma", 0.0))
        priors = {"t0": [round(values["t0"] - margin, 1), round(values["t0"] + margin, 1)]}
        if "sigma" in values:
            priors["sigma"] = [min(2.0, values["sigma"] / 5), max(200.0, 5 * values["sigma"])]
        if "log10_tau" in values:
            priors["log10_tau"] = range_around(values["log10_tau"], 0, 2.5)
        self.add_term(key, values, kind=kind, **priors | settings)

    def set_dm_units(self, dm_units: str | None, reason: str) -> None:
        """Convert the DM noise's amplitude from these units. If they are None, `reason` says why."""
        setting = ("dm_gp", "log10_A")
        if setting not in self.values:
            return
        if dm_units is None:
            self.questions[setting] = (
                f"The amplitude of its DM noise may be in either of two units, which differ 43-fold, and "
                f"{reason}. Add --dm-units temponest for those of tempo2, TempoNest and the EPTA, or "
                "--dm-units enterprise for those of enterprise and PINT."
            )
        elif dm_units == "temponest":
            self.values[setting] = units.log10_a_from_temponest_dm(self.values[setting])
            self.conversions[setting] = f"Converted the DM amplitude from TempoNest's units, as {reason}."
        else:
            self.conversions[setting] = f"Took the DM amplitude to be in enterprise's units, as {reason}."


def term_name(signal: str) -> str:
    """A signal's name with only the characters that a term's may have."""
    name = re.sub(r"[^A-Za-z0-9]", "_", signal)
    return name if name[:1].isalpha() else f"term_{name}"


def range_around(value: float, low: float, high: float) -> list[float]:
    """The range from `low` to `high`, widened if need be to pass the value by one."""
    return [min(low, round(value - 1, 1)), max(high, round(value + 1, 1))]
