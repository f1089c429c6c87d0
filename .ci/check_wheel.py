"""Fail unless a wheel holds every committed file of the package, and nothing from outside it."""

import subprocess
import sys
from zipfile import ZipFile

committed = subprocess.check_output(["git", "ls-files", "enterprise_outliers"], text=True).splitlines()
with ZipFile(sys.argv[1]) as wheel:
    packed = [name for name in wheel.namelist() if ".dist-info/" not in name]
if differing := sorted(set(committed) ^ set(packed)):
    sys.exit("\n".join(["In only one of git and the wheel:", *differing]))
print(f"The wheel holds the package's {len(packed)} files.")
