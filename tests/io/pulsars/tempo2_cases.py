"""Small changes to one par and one tim file, each a form that tempo2 gives a meaning of its own."""

from dataclasses import dataclass, field
from pathlib import Path

FAULTS = Path(__file__).parent / "faults"
PAR = (FAULTS / "glued-c-comment" / "p.par").read_text().splitlines()
#: 60 TOAs of 1 us from Parkes, 17 days apart from MJD 56000, at three frequencies in turn, with no flags.
_LINES = (FAULTS / "stray-flag-line" / "p.tim").read_text().splitlines()
TOAS = [line.split(" -")[0] for line in _LINES if "pks" in line]


@dataclass
class Case:
    #: Lines for the end of the par file, between semicolons, and the names of those to take out.
    par: str = ""
    drop: str = ""
    #: By row: text for the end of a TOA's line, commands for before it, and another site.
    flags: dict = field(default_factory=dict)
    before: dict = field(default_factory=dict)
    sites: dict = field(default_factory=dict)
    #: These rows go into a file that is included.
    included: range = range(0)
    #: Whether the TOAs are first moved onto the pulses that the changed files predict.
    moved: bool = True

    def write(self, folder, toas=TOAS):
        kept = [line for line in PAR if line.split()[0] not in self.drop.split()]
        (folder / "p.par").write_text("\n".join([*kept, *self.par.split(";"), ""]))
        main, part = ["FORMAT 1"], ["FORMAT 1"]
        for row, line in enumerate(toas):
            if row in self.included[:1]:
                main.append("INCLUDE part.tim")
            lines = part if row in self.included else main
            lines += self.before[row].split(";") if row in self.before else []
            lines.append(f"{line.replace('pks', self.sites.get(row, 'pks'))} {self.flags.get(row, '-x y')}")
        (folder / "p.tim").write_text("\n".join([*main, ""]))
        (folder / "part.tim").write_text("\n".join([*part, ""]))
        return folder / "p.par", folder / "p.tim"


def on(rows, text):
    return dict.fromkeys(rows, text)


DD = "PB 12.3 1;A1 9.1 1;T0 56500.2 1;OM 40 1;ECC 0.01 1"
ELL1 = "PB 1.23 1;A1 2.1 1;TASC 56500.2 1;EPS1 1e-5 1;EPS2 2e-5 1"
#: The terms in the square of the eccentricity, which tempo2 lacks, come to microseconds.
WIDE_ELL1 = "PB 76.2 1;A1 32.4 1;TASC 56500.2 1;EPS1 -3e-4 1;EPS2 4e-4 1"
HELD = "RAJ 05:05:10.25;DECJ +20:20:30.5;DM 21.5"
MOTION = "PMRA 50;PMDEC -40;PX 5"
DMX = "DMX_1 0.01;DMXR1_1 56100;DMXR2_1 56200;DMX_0012 -0.01;DMXR1_0012 56150;DMXR2_0012 56400"
SHAPIRO = "M2 0.5 1;SINI 0.95"
SECULAR = "OMDOT 0.001;GAMMA 1e-5;XDOT 0.1;PBDOT 50;XPBDOT 2e-11"

CASES = {
    # Tim files
    "commands end with their file": Case(
        before={5: "TIME 2e-5;EFAC 2", 20: "TIME 1e-5;EQUAD 1", 28: "END", 40: "TIME -2e-5"},
        included=range(10, 30),
    ),
    "skip": Case(
        before={5: "SKIP;TIME 1;END;INCLUDE gone.tim", 12: "NOSKIP", 25: "NOSKIP", 40: "SKIP", 43: "NOSKIP"},
        included=range(8, 12),
    ),
    "uncertainties": Case(
        before={
            5: "EFAC 2;EQUAD 3", 10: "SIGMA 4", 15: "SIGMA 0;ESET 1.5",
            20: "ESET -1;EFAC 1;EQUAD 0;EFLOOR 2.5",
            25: "EFLOOR -1;EFAC 3;EMAX 2", 28: "EMAX -1;EFAC 1;FMIN 1000", 34: "FMIN -1;FMAX 2000",
            40: "FMAX -1;EMIN 1.5", 42: "EMIN -1;GLOBAL_EFAC 1.5;T2EFAC -be A 2;T2EQUAD -be A 3",
        },
        flags=on([1, 50], "-be A"),
    ),
    "comments": Case(before={3: "Converted by hand;#x;c remark;-padd 0.3;a few words", 9: "I" + TOAS[9]}),
    "flags that move a residual": Case(
        f"{DMX};DM 21.5;BINARY ELL1;{ELL1}",
        flags={
            1: "-padd 0.01 -padd 0.02", 2: "-radd 3e-5", 3: "-dmo 0.1", 6: "-dm 21.6",
            4: "-to 1e-5 -to 2e-5", 5: "-addsat -1", 7: "-PADD 0.2 -phase 0.1", 8: "stray -padd 0.01",
            9: "-dm 21.4 -dmo 0.01", 10: "-x y # -padd 0.03", 11: "-pn 5",
        },
    ),
    "flags with no value": Case("JUMP -j A 2e-5 0", flags={3: "-odd -j A", 4: "-odd -padd 0.01", 5: "-j A"}),
    "phase commands": Case("PHASE -1 56800", before={20: "PHASE 1", 30: "PHASE 1"}, moved=False),
    "following the phase": Case("TRACK 30;F1 -2.1e-15 1", moved=False),
    "sites": Case(sites=on(range(0, 60, 4), "g") | on(range(1, 60, 4), "y") | {2: "q", 3: "gmrt"}),
    # Jumps
    "jumps": Case(
        "JUMP -j A 3e-5 1;JUMP -j B 2e-5 0;JUMP -J A 1e-5;JUMP -j a 4e-5 0;JUMP MJD 56100 56300 1e-5 0;"
        "JUMP FREQ 730 1400 5e-6 0;JUMP NAME s05 6e-6 1;JUMP -k C;JUMP -i 7 9e-6 0;JUMP TEL gbt 7e-6 0",
        flags=on(range(5), "-j A -j B") | on(range(5, 9), "-J A") | on(range(40, 45), "-j a -k C"),
        before={30: "INFO 7", 35: "INFO -1"},
        sites=on(range(20, 26), "gbt"),
    ),
    "a jump for each value": Case("FJUMP -be", flags={row: f"-be {row // 20}x" for row in range(60)}),
    "jumps with frequency": Case(
        "FDJUMP1 -be A 1e-5 1;FDJUMP2 -be A 2e-5 0;FDJUMPDM -be B 0.01 1;FD1 1e-5;FD3 2e-6",
        flags=on(range(15), "-be A") | on(range(30, 45), "-be B"),
    ),
    "jumps linear in frequency": Case("FDJUMP_SCALE LINEAR;FDJUMP2 MJD 56000 56400 1e-5 1"),
    "jumps in arrival time": Case(
        f"BINARY DD;{DD};SATJUMP -be A 0.005 0;TOFFSET 1000 0 56500 0 pks 0.25;TOFFSET 0 0 0 0 0 0.125 -be B",
        flags=on(range(15), "-be A") | on(range(20, 25), "-be B"),
    ),
    # Settings
    "defaults": Case(drop="NE_SW CLK UNITS TIMEEPH DILATEFREQ PLANET_SHAPIRO POSEPOCH DMEPOCH", par=MOTION),
    "TCB without dilation": Case("UNITS TCB;DM 3000", drop="UNITS DM"),
    "TDB with dilation": Case("DILATEFREQ Y;DM 1000", drop="DILATEFREQ DM"),
    "times at the barycentre": Case(f"{HELD};NE_SW 4", sites=on(range(0, 60, 2), "@")),
    "times at the barycentre, in TCB": Case(HELD, "UNITS TIMEEPH DILATEFREQ", sites=on(range(30), "bat")),
    "an uncorrected clock": Case("CLK UNCORR"),
    "a time scale that ends": Case("CLK TT(BIPM2013)"),
    "tempo's name for a time scale": Case("CLK UTC(BIPM)"),
    "BIPM with no year": Case("CLK TT(BIPM)"),
    "planets by number": Case("PLANET_SHAPIRO -1"),
    "no wind": Case("NE_SW 10;IPM 0"),
    "ecliptic": Case("ELONG 77.1 1;ELAT -2.5;PMELONG 5 1", drop="RAJ DECJ"),
    "later lines win": Case("F1 -4.2e-16 0;DM 21.6 0.01;P 0.004736565 1;P1 9.2e-6 1", drop="F0 F1"),
    # Spin and the interstellar medium
    "braking": Case("F1 -4e-12 1;BRAKE 3;F4 1e-47"),
    "glitches": Case(
        "GLEP_1 56300;GLPH_1 0.1 1;GLF0_1 1e-7 1;GLF0D_1 1e-8;GLTD_1 50;GLF0D2_1 2e-8 1;GLTD2_1 100;"
        "GLEP_2 56700;GLF1_2 1e-16;GLF0D_2 1e-8;GLF0_3 1e-7"
    ),
    "waves": Case("WAVE_OM 0.01;WAVE1 1e-5 2e-5;WAVE2 -1e-5 3e-5"),
    "interpolated phase": Case("SIFUNC 2 0;IFUNC1 55900 1e-5 0;IFUNC2 56400 -2e-5 0;IFUNC3 57100 3e-5 0"),
    "plain DM series": Case("DM_SERIES POLY;DM2 0.01;DM3 0.01 1;DM_S1YR 0.01 1;DM_C1YR 0.02"),
    "DM model": Case(f"{DMX};DM 21.5;DMMODEL DM 0;DMOFF 56100 0.01 0;DMOFF 56500 -0.02 0;DMOFF 56900 0.01 0"),
    "chromatic": Case(
        "TNChromIdx 4;CM 1e-6;CM1 2e-6 1;CM2 1e-6;CHROMX_0001 2e-6 1;CHROMXR1_0001 56100;CHROMXR2_0001 56300;"
        "FDDC 1;FDDI 1.5"
    ),
    "events": Case(
        "EXPEP_1 56200;EXPPH_1 1e-5 1;EXPTAU_1 90;EXPEP_2 56800;EXPPH_2 1e-5;EXPTAU_2 60;EXPINDEX_2 1;"
        "GAUSEP_1 56600;GAUSAMP_1 2e-5 1;GAUSSIG_1 50;GAUSINDEX_1 -1"
    ),
    # Orbits, each with lines that its model does not use
    "BT": Case(f"BINARY BT;{DD};EDOT 1e-13;{SECULAR};M2 0.5;SINI 0.95"),
    "BTX": Case("BINARY BTX;FB0 9.4e-7;FB2 1e-29;A1 9.1 1;T0 56500.2;OM 40;ECC 0.01"),
    "DD": Case(f"BINARY DD;{DD};EDOT 0.1;{SECULAR};{SHAPIRO};MTOT 1.9;H3 1e-6;EPS1 1e-5;A0 1e-5"),
    "DD with a negative mass": Case(f"BINARY DD;{DD};M2 -0.5 1;SINI 0.9"),
    "DDS": Case(f"BINARY DDS;{DD};M2 0.5 1;SHAPMAX 3;SINI 0.5"),
    "DDH": Case(f"BINARY DDH;{DD};H3 -2e-6 1;STIG 0.7;M2 0.5;H4 1e-6"),
    "DDK": Case(f"BINARY DDK;{DD};{MOTION};M2 0.5;KIN 70;KOM 30"),
    "DDK at rest": Case(f"BINARY DDK;{DD};M2 0.5;KIN 70;KOM 30"),
    "DDGR": Case(f"BINARY DDGR;{DD};M2 0.5;MTOT 1.9;OMDOT 1;GAMMA 1e-3"),
    "ELL1": Case(f"BINARY ELL1;{ELL1};{SHAPIRO};EPS1DOT 1e-13;FB1 2e-20 1;OMDOT 10;ECC 0.1;XPBDOT 1e-10"),
    "ELL1 with a long series": Case(
        f"UNITS TCB;DILATEFREQ Y;BINARY ELL1;{ELL1};FB1 1e-21 1;FB5 1e-48;FB9 -6e-76;FB17 -1e-132 1"
    ),
    "ELL1 with no FB1": Case(f"BINARY ELL1;{ELL1};FB2 1e-28;PBDOT 1e-10"),
    "ELL1 with FB0 alone": Case("BINARY ELL1;FB0 9.4e-6;A1 2.1 1;TASC 56500.2;EPS1 1e-5;EPS2 0;PBDOT 1e-10"),
    "DD with SINI from KIN": Case(f"BINARY DD;{DD};M2 0.5;KIN 80;SINI KIN"),
    "T2 with KIN alone": Case(f"BINARY T2;{ELL1};M2 0.5;KIN 80;STIGMA 0.5;H3 1e-6"),
    "T2, Kopeikin, no SINI": Case(f"BINARY T2;{ELL1};{MOTION};M2 0.3;KIN 70;KOM 30"),
    "T2 with TASC and ECC": Case("BINARY T2;PB 1.23;A1 2.1 1;TASC 56500.2;EPS1 1e-5;EPS2 2e-5;ECC 0"),
    "ELL1H, H3 alone": Case(f"BINARY ELL1H;{ELL1};H3 2e-6 1;M2 0.5;SINI 0.9"),
    "ELL1H with H4": Case(f"BINARY ELL1H;{ELL1};H3 2e-6 1;H4 1.5e-6 1"),
    "ELL1H with STIG": Case(f"BINARY ELL1H;{ELL1};H3 2e-6 1;STIG 0.8"),
    **{
        f"{model}, a wide orbit": Case(f"BINARY {model};{WIDE_ELL1};{more}")
        for model, more in [("ELL1", SHAPIRO), ("ELL1H", "H3 2e-6"), ("ELL1k", "OMDOT 0.01"), ("T2", "")]
    },
    "ELL1k": Case(f"BINARY ELL1k;{ELL1};OMDOT 1"),
    "T2, eccentric": Case(f"BINARY T2;{DD};{SECULAR};{SHAPIRO};H3 1e-6;STIG 0.5;A0 1e-5;B0 2e-5"),
    "T2, relativistic": Case(f"BINARY T2;{DD};M2 0.5;MTOT 1.9"),
    "T2, Kopeikin": Case(f"BINARY T2;{DD};{MOTION};M2 0.5;KIN 70;KOM 30;SINI KIN"),
    "T2, circular": Case(f"BINARY T2;{ELL1};H3 2e-6;H4 1.5e-6;NHARM 7;OMDOT 10;FB1 2e-20"),
    "T2, circular, Kopeikin": Case(f"BINARY T2;{ELL1};{MOTION};M2 0.3;KIN 70;KOM 30;SINI KIN"),
}  # fmt: skip
