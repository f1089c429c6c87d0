"""Feather files that are huge, or unpack to something huge. `test_limits.py` reads them under a cap."""

import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather

from enterprise_outliers import InputError
from enterprise_outliers.io.pulsars.feather import pulsar_from_bytes, read_feather
from enterprise_outliers.io.pulsars.feather.unpacked_size import unpacked_size

NUMBERS = ("toas", "stoas", "toaerrs", "residuals", "freqs", "Mmat_0")
HEADER = {"json": json.dumps({"name": "J1"})}


def write(path, rows, batches=1, metadata=HEADER, **more):
    batch = pa.record_batch(dict.fromkeys(NUMBERS, np.ones(rows)) | more, metadata=metadata)
    with pa.ipc.new_file(path, batch.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        for _ in range(batches):
            writer.write_batch(batch)
    return path


@pytest.mark.parametrize("opening", ["[", '{"dmx":'])
def test_a_deeply_nested_description_is_refused(tmp_path, opening):
    with pytest.raises(InputError, match=r"a\.feather: .* nested too deeply"):
        read_feather(write(tmp_path / "a.feather", 3, metadata={"json": opening * 100_000}))


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_the_size_from_the_headers_is_pyarrows(tmp_path, compression):
    text = pa.array(["abc", "de"] * 4000)
    table = pa.table({"x": np.zeros(8000), "text": text, "coded": text.dictionary_encode()})
    feather.write_feather(table, tmp_path / "a", compression=compression, chunksize=3000)
    size = unpacked_size((tmp_path / "a").read_bytes())
    assert size.rows == 8000
    assert size.bytes == pytest.approx(feather.read_table(tmp_path / "a").get_total_buffer_size(), rel=0.01)


def test_damage_to_any_byte_gives_a_message_or_a_pulsar(tmp_path):
    path = write(tmp_path / "a.feather", 3, flags_f=pa.array(["a", "b", "a"]).dictionary_encode())
    content, refused = path.read_bytes(), 0
    for place in range(len(content)):
        try:
            pulsar_from_bytes(content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :], path)
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused > len(content) / 4
