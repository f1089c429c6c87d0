"""The layouts in which surveys hand out light curves. Columns go by their keys (see `names`)."""

from dataclasses import dataclass, field

from .raw import RawTable


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What is known about a survey's files beyond what the names of the columns say."""

    survey: str = ""
    signature: tuple[str, ...] = ()  # the columns by which it is recognised
    flux: tuple[str, str] | None = None  # value and error, where magnitudes must not be used
    flux_unit: str = ""
    zero_point: str | None = None  # the column of magnitudes that correspond to a flux of 1
    band: str | None = None
    bands: dict[str, str] = field(default_factory=dict)  # from lower case to the survey's spelling
    baseline: str | None = None  # the column whose values each have their own reference image
    flags: tuple[str, ...] = ()  # columns that are 0 or G for a good row
    limits_lack_errors: bool = False  # a magnitude with an error of 99.99 is a limit
    has_placeholders: bool = True
    match_arcsec: float = 2.0  # identifiers nearer than this are one object

    def spell_band(self, name: str) -> str:
        """A band as our labels have it: `ZTF_r`, `zr` and `R` are all ZTF's `r`."""
        return self.bands.get(name.lower(), name)


PLAIN = Layout()

_ASAS_SN_BANDS = {"v": "V", "g": "g"}
_ZTF_BANDS = {prefix + band: band for prefix in ("", "z", "ztf_") for band in "gri"}


def _asas_sn(*signature: str) -> Layout:
    return Layout(
        survey="ASAS-SN",
        signature=signature,
        flux_unit="mJy",
        bands=_ASAS_SN_BANDS,
        flags=("quality",),
        limits_lack_errors=True,
    )


LAYOUTS = (
    _asas_sn(
        "hjd", "camera", "mag", "magerr", "flux", "fluxerr"
    ),  # Sky Patrol 1, and the photometry database
    _asas_sn("jd", "mag", "magerror", "flux", "fluxerror", "limit", "fwhm"),  # Sky Patrol 2, the web page
    _asas_sn("jd", "mag", "magerr", "flux", "fluxerr", "limit", "fwhm"),  # Sky Patrol 2, the Python client
    Layout(survey="CRTS", signature=("masterid", "mag", "magerr", "mjd"), flags=("blend",), match_arcsec=3.0),
    Layout(  # the light curves of the data releases
        survey="ZTF",
        signature=("mag", "magerr", "catflags", "filtercode"),
        bands=_ZTF_BANDS,
        flags=("catflags",),
        match_arcsec=1.5,
    ),
    Layout(
        survey="ZTF-forced",
        signature=("jd", "forcediffimflux", "forcediffimfluxunc", "zpdiff"),
        flux=("forcediffimflux", "forcediffimfluxunc"),
        flux_unit="uJy",
        zero_point="zpdiff",
        bands=_ZTF_BANDS,
        baseline="field",
        flags=("procstatus", "infobitssci"),
    ),
    Layout(  # its magnitudes carry the sign of the flux, and its whole-number fluxes may well be -99
        survey="ATLAS",
        signature=("mjd", "ujy", "dujy", "f"),
        flux=("ujy", "dujy"),
        flux_unit="uJy",
        band="f",
        bands={"c": "c", "o": "o"},
        flags=("err",),
        has_placeholders=False,
    ),
)


def recognise(table: RawTable) -> Layout:
    """The survey layout that a table has, or `PLAIN`."""
    keys = {column.key for column in table.columns}
    return next((layout for layout in LAYOUTS if keys.issuperset(layout.signature)), PLAIN)
