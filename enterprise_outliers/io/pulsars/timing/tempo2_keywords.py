"""The par lines of tempo2 that PINT does not know, or takes to mean something else."""

import re

#: These control tempo2's fit or its output, and do not change any residual.
NO_EFFECT = re.compile(
    r"WEIGHT|ROBUST|IBOOT|REFPHS|[NT]SPAN|AVERAGE(DM)?RES|CONSTRAIN\w*|WHITE_NOISE_MODEL|T?N?S?ECORR|ESCORR|_CM"
    r"|NE_SW_IFUNC_SIGMA|DMX|RM|NOTRACK"
)

#: `tempo2_emulation` applies these itself, and PINT never sees them.
EMULATED = re.compile(
    r"(SAT|F)?JUMP|FDJUMP(DM|\d+|_SCALE|LOG)|FD\d+JUMP|TOFFSET|PHASE|TRACK|DM_[SC]1YR|DMMODEL|DMOFF|_DM"
    r"|CM\d*|CHROMX(R[12])?_\d+|TNCHROMIDX|CHROM_INDEX|FDD[CI]"
    r"|EXP(EP|PH|TAU|INDEX)_\d+|GAUS(EP|AMP|SIG|INDEX)_\d+"
)

#: Only PINT knows these, and tempo2 ignores them.
UNKNOWN_TO_TEMPO2 = re.compile(r"STIGMA|VARSIGMA|K96|NE_SW\d")

#: `tempo2_emulation` rewrites these as other lines that PINT knows.
_TRANSLATED = re.compile(r"BRAKE|IPM|GL(F0D|TD)[23]_\d+")

_UNSUPPORTED = {
    r"NE_SW_(SIN|IFUNC\w*)|_NE_SW|SX(R[12]|ER)?_\d+": "a varying solar wind, microseconds near the Sun",
    r"NO_SS_SHAPIRO": "leaving out the Sun's Shapiro delay, tens of microseconds near the Sun",
    r"WAVE?DM\w*|WAVE_(FREQ|SCALE|SIN\d*|COS\d*)|TNSHAPELETEVENT": "a fitted change of the DM or the phase",
    r"DSHK|PMRV|PM(RA|DEC|LAMBDA|BETA|ELONG|ELAT)2": "a slow drift from the pulsar's motion",
    r"DMASSPLANET\d|DPHASEPLANET\d|EPH(EM)?_FILE|EOP_FILE": "a change to the solar system, microseconds",
    r"CLK_CORR_CHAIN|S?TEL_?(CLK_OFFS|[DV]?[XYZ])\w*|TELEPOCH": "a change to a site's clock or place",
    r"C?GW\w+|QUAD\w*|S?QIFUNC\w+": "a gravitational wave",
    r"IPERHARM": "residuals within a fraction of the period",
    r"NUDOT_\w+|STATE_SWITCH\w*|SWITCH_\d+|DF1": "switches of the spin-down",
    r"BPJ\w+|S?ORBIFUNC\d*|OM2DOT|PB2DOT|ORBPX|D_AOP|AFAC": "a further term of the orbit",
    r"(PB|A1|ECC|E|OM|T0|TASC|EPS[12]|M2|SINI)_\d+": "the orbit of a further companion",
}


def unsupported_effect(name: str) -> str | None:
    """Describe the effect of a line that changes tempo2's residuals but that we cannot emulate."""
    return next((effect for pattern, effect in _UNSUPPORTED.items() if re.fullmatch(pattern, name)), None)


def effect_in_tempo2(name: str) -> bool:
    return bool(EMULATED.fullmatch(name) or _TRANSLATED.fullmatch(name) or unsupported_effect(name))
