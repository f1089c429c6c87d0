"""The data that come with the checkout and with its dependencies."""

from importlib import resources
from pathlib import Path

J1909 = Path(__file__).parent.parent / "data" / "J1909-3744.feather"
NG9 = Path(str(resources.files("enterprise"))) / "datafiles" / "ng9"
DE421 = Path(str(resources.files("skyfield_data"))) / "data" / "de421.bsp"
