"""Check what an installed package wrote for J1909-3744 with `--equad tn`."""

import csv
import json
import sys
from pathlib import Path

import enterprise_outliers

assert Path(enterprise_outliers.__file__).is_relative_to(sys.prefix), "this is not the installed package"
folder = Path(sys.argv[1])

with open(folder / "outliers.csv", newline="") as file:
    rows = list(csv.DictReader(file))
assert list(rows[0])[:7] == ["index", "mjd", "freq_mhz", "backend", "residual_us", "error_us", "p_outlier"]
assert [int(row["index"]) for row in rows] == list(range(10_259))

# An independent implementation finds nine, all of one backend, and an EQUAD of -7.01 (-7.10 to -6.92).
suspects = [row["backend"] for row in rows if float(row["p_outlier"]) > 0.95]
assert suspects == ["Rcvr_800_GASP"] * 9, suspects
noise = json.loads((folder / "noise.json").read_text())
assert -7.10 < noise["J1909-3744_Rcvr_800_GASP_log10_tnequad"] < -6.92, noise

summary = json.loads((folder / "summary.json").read_text())
assert summary["converged"] and summary["version"] == enterprise_outliers.__version__, summary
assert enterprise_outliers.load_result(folder).noise_dict() == noise
assert "Rcvr_800_GASP" in (folder / "report.html").read_text(encoding="utf-8")
print(f"{folder}: the five outputs are as expected.")
