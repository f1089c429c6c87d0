"""A netCDF file for ArviZ. It is written without ArviZ, which need not be installed where the run was."""

import io

import h5netcdf
import h5py

from ..sampling.result import Result, arviz_groups


def netcdf_file(result: Result) -> bytes:
    """The file from which `arviz.from_netcdf` reads what `Result.to_arviz` returns."""
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for name, group in arviz_groups(result).items():
            stored = file.create_group(name)
            stored.attrs.update(group.attributes)
            stored.dimensions = {key: values.size for key, values in group.coordinates.items()}
            for key, values in group.coordinates.items():
                stored.create_variable(key, (key,), data=values)
            for key, values in group.arrays.items():
                if values.dtype.kind == "U":
                    stored.create_variable(key, group.dimensions, h5py.string_dtype())[:] = values.astype(
                        object
                    )
                else:
                    stored.create_variable(key, group.dimensions, data=values, compression="gzip")
    return content.getvalue()
