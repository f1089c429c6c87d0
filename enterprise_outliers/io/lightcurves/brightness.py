"""Read a table's magnitudes or fluxes with their errors, and convert them to the quantity to analyse."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._types import BoolArray, FloatArray
from ...errors import InputError
from .bad_rows import RowFilter
from .columns.roles import ColumnRoles
from .formats.raw_table import RawColumn
from .options import ReaderOptions
from .quantities import differences, units
from .surveys import SurveyFormat

_DETECTION_SIGMAS = 3


@dataclass
class Brightness:
    """The value and error of every row of a table, in one unit."""

    column: RawColumn
    value: FloatArray
    error: FloatArray
    unit: str
    #: "mag" or "flux", if the name or unit of a column says which.
    stated_quantity: str | None
    is_limit: BoolArray
    #: For magnitudes from difference images, the column of signs, and each row's sign or NaN.
    sign_column: RawColumn | None
    sign: FloatArray


def read_brightness(
    columns: ColumnRoles, value_column: RawColumn, error_column: RawColumn | None, options: ReaderOptions
) -> Brightness:
    value, error, is_limit, unit = _read_values(columns, value_column, error_column, options)
    stated = units.quantity_of(value_column) or (units.quantity_of(error_column) if error_column else None)
    sign = np.ones(value.size)
    if sign_column := columns.sign(value_column):
        sign, marked_as_limit = differences.read_signs(columns.table, sign_column)
        is_limit = is_limit | marked_as_limit
        columns.used.add(sign_column)
    return Brightness(value_column, value, error, unit, stated, is_limit, sign_column, sign)


def convert_brightness(
    data: Brightness,
    wanted: str | None,
    band: NDArray[np.str_],
    columns: ColumnRoles,
    row_filter: RowFilter,
    options: ReaderOptions,
) -> str:
    """Convert `data` in place to the `wanted` quantity, if its own is stated, and return its quantity."""
    survey_format, kept = columns.survey_format, row_filter.kept
    quantity = data.stated_quantity or options.unit or _guess_quantity(data, kept)
    if data.unit == "mmag":
        data.value, data.error = data.value / 1000, data.error / 1000
        columns.table.notes.append("converted millimagnitudes to magnitudes")
    if quantity == "flux":
        data.unit = data.unit or units.normalise_unit(survey_format.flux_unit or options.flux_unit or "")
    if data.sign_column:
        flux, data.error = units.magnitudes_to_microjanskys(np.where(kept, data.value, 0), data.error)
        data.value, data.unit = data.sign * flux, "uJy"
        quantity = data.stated_quantity = "flux"
        _note_differences(columns, data.column, data.sign_column)
    if not data.stated_quantity or wanted in (None, quantity):
        return quantity
    if wanted == "flux":
        _to_fluxes(data, band, survey_format, row_filter)
        return "flux"
    _to_magnitudes(data, row_filter)
    return "mag"


def _guess_quantity(data: Brightness, kept: BoolArray) -> str:
    like_magnitudes = 0 < np.median(data.value[kept]) < 30 and np.median(data.error[kept]) < 1
    return "mag" if like_magnitudes and data.unit in ("", "mag") else "flux"


def _read_values(
    columns: ColumnRoles, value_column: RawColumn, error_column: RawColumn | None, options: ReaderOptions
) -> tuple[FloatArray, FloatArray, NDArray[np.bool_], str]:
    """Return the values, the errors in the same unit, which rows are upper limits, and that unit."""
    table, survey_format = columns.table, columns.survey_format
    value, limits = table.numbers_and_limits(value_column)
    is_magnitude = (units.quantity_of(value_column) or options.unit) == "mag"
    unit = units.unit_of(value_column) or ""
    if is_magnitude and unit != "mmag":
        unit = "mag"  # what follows the name is then a band or a system, as in "Mag (V)"
    if error_column is None:
        error = np.full(len(table), options.fixed_error, dtype=float)
        table.notes.append(f"every error is {options.fixed_error:g}, from --fixed-error")
    else:
        error = table.numbers(error_column)
        error_unit = units.unit_of(error_column)
        if error_unit == "%" != unit and not is_magnitude:
            error = error * abs(value) / 100
            table.notes.append("converted the errors from per cent of the value")
        elif error_unit and unit and error_unit not in (unit, units.unit_of(value_column)):
            ratio = units.unit_ratio(error_unit, unit)
            if ratio is None:
                raise InputError(
                    f"{table.origin}: column {value_column} is in {unit}, but its error {error_column} is in "
                    f"{error_unit}. Convert it, or name another --error-column."
                )
            error = error * ratio
            table.notes.append(f"converted the errors from {error_unit} to {unit}")
    if survey_format.zero_points and value_column.key == survey_format.measurements[0][0]:
        zero_point = table.numbers(table.find(survey_format.zero_points)[0])
        zero_point[~((zero_point > 0) & (zero_point < 50))] = np.nan
        scale = 10 ** (0.4 * (units.AB_MAGNITUDE_OF_MICROJANSKY - zero_point))
        scale[value == -99_999] = np.nan  # a placeholder, which scaling would disguise
        value, error, unit = value * scale, error * scale, "uJy"
        table.notes.append("converted counts to uJy with each row's zero point")
    return value, error, limits, unit


def _to_fluxes(
    data: Brightness, band: NDArray[np.str_], survey_format: SurveyFormat, row_filter: RowFilter
) -> None:
    system = "Vega" if survey_format.ab_minus_vega else "AB"
    row_filter.table.notes.append(f"converted magnitudes to uJy, taking them as {system}")
    ab = data.value + [survey_format.ab_minus_vega.get(name, 0.0) for name in band.tolist()]
    data.value, data.error = units.magnitudes_to_microjanskys(np.where(row_filter.kept, ab, 0), data.error)
    data.unit = "uJy"


def _to_magnitudes(data: Brightness, row_filter: RowFilter) -> None:
    table, flux, error = row_filter.table, data.value, data.error
    if np.any(row_filter.kept & (flux < -5 * error)):
        table.warnings.append(
            "some fluxes are clearly negative: if they are differences, their magnitudes mean little. "
            "--unit flux keeps every row"
        )
    row_filter.set_aside(flux < _DETECTION_SIGMAS * error, "fluxes below 3 sigma, which --unit flux keeps")
    row_filter.require_rows()
    ratio = units.unit_ratio(data.unit, "uJy")
    result = "AB magnitudes" if ratio else "magnitudes with an arbitrary zero"
    table.notes.append(f"converted fluxes to {result}")
    flux, error = np.where(row_filter.kept, flux, 1) * (ratio or 1), error * (ratio or 1)
    data.value, data.error = units.microjanskys_to_magnitudes(flux, error)
    data.unit = "mag"


def _note_differences(columns: ColumnRoles, value: RawColumn, sign: RawColumn) -> None:
    note = (
        f"took {value} for the magnitudes of differences from a reference image, and converted them to uJy "
        f"with the signs in {sign}"
    )
    if not columns.is_known_survey and value.key not in differences.DIFFERENCE_KEYS:
        columns.table.warnings.append(f"{note}. If they are total magnitudes, give --value-column {value}")
    else:
        columns.table.notes.append(note)
