"""Convert between the units of a par file's noise lines and those of enterprise's parameters.

PINT and tempo2 read these lines alike, and in enterprise's units: EFAC, TNRedAmp, TNChromAmp, the amplitudes
of TNBandNoise and TNGroupNoise, and every spectral index but RNIDX, which is -gamma. They differ on two:

    TNEQ, TNGlobalEQ   log10 of seconds. tempo2 adds it after EFAC (tn); PINT before it (t2), as EQUAD.
    TNDMAmp            PINT's is enterprise's log10_A. tempo2's and TempoNest's is that of the DM itself.
"""

import math

#: tempo2's dispersion delay is DM / (2.41e-4 MHz^2) seconds. enterprise refers a delay to 1400 MHz, and
#: divides a spectrum by 12 pi^2, which TempoNest does not do for the DM.
_TEMPONEST_DM_OFFSET = math.log10(math.sqrt(12) * math.pi / (2.41e-4 * 1400**2))
#: tempo's RNAMP, in microseconds times the root of a year, for A = 1.
_RNAMP_OF_UNIT_AMPLITUDE = 365.25 * 86400 * 1e6 / (2 * math.pi * math.sqrt(3))


def log10_seconds(microseconds: float) -> float:
    """enterprise's log10_t2equad or log10_ecorr, from the value of EQUAD, T2EQUAD, ECORR or TNECORR."""
    return math.log10(microseconds) - 6


def microseconds(log10_seconds: float) -> float:
    return float(10 ** (log10_seconds + 6))


def convert_equad(log10_equad: float, efac: float, *, written: str, wanted: str) -> float:
    """The EQUAD that gives the same variance in the convention `wanted`. Each is "t2" or "tn"."""
    if written == wanted:
        return log10_equad
    return log10_equad + math.log10(efac) * (1 if wanted == "tn" else -1)


def log10_a_from_rnamp(rnamp: float) -> float:
    return math.log10(rnamp / _RNAMP_OF_UNIT_AMPLITUDE)


def log10_a_from_temponest_dm(amplitude: float) -> float:
    """enterprise's log10_A of DM noise, from TNDMAmp as tempo2 and TempoNest read it."""
    return amplitude + _TEMPONEST_DM_OFFSET


def temponest_dm_from_log10_a(log10_a: float) -> float:
    return log10_a - _TEMPONEST_DM_OFFSET
