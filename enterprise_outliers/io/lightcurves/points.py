"""The measurements of one object in one table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._text import listing
from ..._types import FloatArray, IntArray
from ...errors import InputError
from . import screening, times, units
from .columns import Columns
from .objects import Selection, select_object
from .options import Options
from .raw import Column, RawTable
from .screening import Screen
from .surveys import Layout

_LARGEST = 1e100  # beyond this, and below its inverse, squares and their ratios overflow
_DETECTION_SIGMAS = 3


@dataclass
class Points:
    """The kept rows of a table."""

    table: RawTable
    layout: Layout
    rows: IntArray
    mjd: FloatArray
    value: FloatArray
    error: FloatArray
    survey: NDArray[np.str_]  # empty where the table does not say
    band: NDArray[np.str_]
    frame: str
    quantity: str  # mag or flux
    is_guess: bool  # nothing but the size of the values told the quantity
    flux_unit: str
    selection: Selection


def read_points(columns: Columns, quantity: str | None, options: Options) -> Points:
    """The points of a table, converted to `quantity` if that is given and they are known to be the other."""
    table, layout = columns.table, columns.layout
    time_column, value_column = columns.time(), columns.value(quantity or "mag")
    error_column = None if options.fixed_error else columns.error(value_column)
    if len({time_column, value_column, error_column}) < 3:
        raise InputError(
            f"{table.origin}: the time, the value and the error must be three different columns."
        )
    if layout.survey:
        table.notes.append(f"read as {layout.survey}, from columns {time_column} and {value_column}")
    elif len(columns.values()) > 1:
        table.notes.append(f"has magnitudes and fluxes; used column {value_column}, and --unit chooses")
    elif len(table.columns) > 4:
        used = listing(column for column in (time_column, value_column, error_column) if column)
        table.notes.append(f"read from columns {used}")

    time, are_dates = times.read_times(table, time_column, options)
    value, error, limits, unit = _measurements(columns, value_column, error_column, options)
    known = units.quantity_of(value_column) or (units.quantity_of(error_column) if error_column else None)
    held = known or options.unit
    survey, band = _labels(columns)

    screen = Screen(table)
    selection = select_object(columns, options.objects)
    screen.set_aside(~selection.rows, "other objects")
    if options.bands and (band != "").any():
        wanted = [layout.spell_band(name) for name in options.bands]
        screen.set_aside(~np.isin(band, wanted), f"bands other than --band, of {listing(np.unique(band))}")
    screen.set_aside(limits | screening.marked_limits(columns), "upper limits")
    screen.set_aside(~(abs(time) < _LARGEST) | times.placeholder_times(time), "no time")
    screen.set_aside(~(abs(value) < _LARGEST), "no value")
    screen.set_aside(~(abs(error) < _LARGEST), "no error")
    if layout.has_placeholders:
        no_value, no_error = screening.placeholders(
            value, error, screen.kept, magnitudes=held == unit == "mag"
        )
        if layout.limits_lack_errors and held == "mag":
            screen.set_aside(no_error & ~no_value, "upper limits, marked by an error of 99.99")
        screen.set_aside(no_value | no_error, "placeholders such as 99.99")
    if layout.flux and held == "mag":
        screen.set_aside(value < 0, "magnitudes of negative fluxes")
    screen.set_aside(error < 1 / _LARGEST, "errors that are zero or negative")
    screen.require_rows()
    if not options.keep_flagged:
        screening.set_aside_flagged(screen, columns)

    if held is None:
        like_magnitudes = 0 < np.median(value[screen.kept]) < 30 and np.median(error[screen.kept]) < 1
        held = "mag" if like_magnitudes and unit in ("", "mag") else "flux"
    if unit == "mmag":
        value, error = value / 1000, error / 1000
        table.notes.append("converted millimagnitudes to magnitudes")
    if held == "flux":
        unit = unit or units.tidy_unit(layout.flux_unit or options.flux_unit or "")
    if known and quantity and known != quantity:
        value, error = _convert(value, error, unit, quantity, screen)
        held, unit = quantity, "uJy"

    if are_dates:
        form = times.TimeFormat("iso")
        table.notes.append("calendar dates converted to MJD, as UTC unless they state a zone")
    else:
        form = times.find_format(table, time_column, time, screen.kept, options)
    table.cautions += screen.reasons
    rows = np.flatnonzero(screen.kept)
    return Points(
        table=table,
        layout=layout,
        rows=rows,
        mjd=form.to_mjd(time[rows]),
        value=value[rows],
        error=error[rows],
        survey=survey[rows],
        band=band[rows],
        frame=form.frame,
        quantity=held,
        is_guess=not (known or options.unit),
        flux_unit=unit if held == "flux" else "",
        selection=selection,
    )


def _measurements(
    columns: Columns, value_column: Column, error_column: Column | None, options: Options
) -> tuple[FloatArray, FloatArray, NDArray[np.bool_], str]:
    """Values and errors in one unit, which rows are limits, and that unit."""
    table, layout = columns.table, columns.layout
    value, limits = table.numbers_and_limits(value_column)
    is_magnitude = (units.quantity_of(value_column) or options.unit) == "mag"
    unit = units.unit_of(value_column) or "mag" * is_magnitude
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
    if layout.zero_point and layout.flux and value_column.key == layout.flux[0]:
        zero_point = table.numbers(table.find([layout.zero_point])[0])
        zero_point[~((zero_point > 0) & (zero_point < 50))] = np.nan
        scale = 10 ** (0.4 * (units.AB_MAGNITUDE_OF_MICROJANSKY - zero_point))
        scale[value == -99_999] = np.nan  # a placeholder, which scaling would disguise
        value, error, unit = value * scale, error * scale, "uJy"
        table.notes.append("converted counts to uJy with each row's zero point")
    return value, error, limits, unit


def _convert(
    value: FloatArray, error: FloatArray, unit: str, quantity: str, screen: Screen
) -> tuple[FloatArray, FloatArray]:
    """Magnitudes as microjanskys, or fluxes as magnitudes."""
    notes = screen.table.notes
    if quantity == "flux":
        notes.append("converted magnitudes to uJy, taking them as AB")
        return units.magnitudes_to_microjanskys(np.where(screen.kept, value, 0), error)
    if np.any(screen.kept & (value < -5 * error)):
        caution = "some fluxes are clearly negative: if they are differences, their magnitudes mean little"
        screen.table.cautions.append(caution)
    screen.set_aside(value < _DETECTION_SIGMAS * error, "fluxes below 3 sigma, which --unit flux keeps")
    screen.require_rows()
    ratio = units.unit_ratio(unit, "uJy")
    notes.append(f"converted fluxes to {'AB magnitudes' if ratio else 'magnitudes with an arbitrary zero'}")
    return units.microjanskys_to_magnitudes(
        np.where(screen.kept, value, 1) * (ratio or 1), error * (ratio or 1)
    )


def _labels(columns: Columns) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
    """Each row's survey and band, empty where the table does not say."""
    table, layout = columns.table, columns.layout
    survey, band = np.full(len(table), layout.survey), np.full(len(table), "")
    column = columns.survey()
    if column is None and layout.baseline:
        column = next((c for c in table.find([layout.baseline]) if len(set(table.text(c))) > 1), None)
    if column:
        survey = join_labels(survey, table.text(column))
    if column := columns.band():
        spellings, inverse = np.unique(table.text(column), return_inverse=True)
        band = np.array([layout.spell_band(name) for name in spellings.tolist()])[inverse]
    return survey, band


def join_labels(first: NDArray[np.str_], second: NDArray[np.str_]) -> NDArray[np.str_]:
    """`first_second`, or whichever of them is not empty."""
    return first + np.where((first != "") & (second != ""), "_", "") + second
