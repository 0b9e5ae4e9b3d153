"""The file formats of an export. Each writer streams, and returns the number of rows."""

import struct
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from emulator.errors import InputError
from emulator.recording.segments import Columns, to_arrow

#: MATLAB reads no variable of 2 GiB or more from a level 5 file.
MOST_MAT_ROWS = 2**28 - 64


class Dataset(NamedTuple):
    #: `units`, `long_name` and `scale`, by column.
    columns: dict[str, dict[str, str]]
    facts: dict[str, str]
    #: Starts a pass over the named columns.
    pieces: Callable[[Sequence[str]], Iterator[Columns]]

    def count_rows(self) -> int:
        return sum(len(piece["time_s"]) for piece in self.pieces(["time_s"]))

    def placed(self) -> Iterator[tuple[int, Columns]]:
        """Each piece that has rows, with the index of its first."""
        first = 0
        for piece in self.pieces(list(self.columns)):
            if len(piece["time_s"]):
                yield first, piece
                first += len(piece["time_s"])

    def schema(self) -> pa.Schema:
        fields = [pa.field(n, pa.float64(), metadata=about) for n, about in self.columns.items()]
        return pa.schema(fields, metadata=self.facts)

    def write_batches(self, write: Callable[[pa.RecordBatch], object]) -> int:
        count, schema = 0, self.schema()
        for _, piece in self.placed():
            arrays = [to_arrow(piece[name]) for name in self.columns]
            write(pa.RecordBatch.from_arrays(arrays, schema=schema))
            count += len(piece["time_s"])
        return count


def _write_csv(dataset: Dataset, path: Path) -> int:
    """Arrow prints the fewest digits that give back the very same number."""
    from pyarrow import csv

    options = csv.WriteOptions(include_header=False)
    with path.open("wb") as file:
        file.write(",".join(dataset.columns).encode() + b"\n")
        with csv.CSVWriter(file, dataset.schema(), write_options=options) as writer:
            return dataset.write_batches(writer.write_batch)


def _write_parquet(dataset: Dataset, path: Path) -> int:
    from pyarrow import parquet

    with (
        path.open("wb") as file,
        parquet.ParquetWriter(file, dataset.schema(), use_dictionary=False) as writer,
    ):
        return dataset.write_batches(writer.write_batch)


def _write_netcdf(dataset: Dataset, path: Path) -> int:
    import h5netcdf

    count = dataset.count_rows()
    with h5netcdf.File(path, "w") as file:
        file.attrs.update(dataset.facts)
        file.dimensions = {"time_s": count}
        variables = {n: file.create_variable(n, ("time_s",), float) for n in dataset.columns}
        for name, about in dataset.columns.items():
            variables[name].attrs.update(about)
        for first, piece in dataset.placed():
            for name, variable in variables.items():
                variable[first : first + len(piece[name])] = piece[name]
    return count


def _write_mat(dataset: Dataset, path: Path) -> int:
    """A column vector for each channel, and the structs `units`, `scales` and `info`.

    SciPy needs a whole variable in memory, so it writes only the structs. The vectors follow them,
    laid out in advance and filled piece by piece.
    """
    from scipy.io import savemat

    count = dataset.count_rows()
    if count > MOST_MAT_ROWS:
        raise InputError(
            f"{count} rows are more than a .mat file holds; use --rate, --start and --end, or .nc"
        )
    structs = {
        "units": {name: about["units"] for name, about in dataset.columns.items()},
        "scales": {name: about["scale"] for name, about in dataset.columns.items()},
        "info": dataset.facts,
    }
    with path.open("wb") as file:
        savemat(file, structs, long_field_names=True)
        starts = {}
        for name in dataset.columns:
            file.write(_mat_vector_header(name, count))
            starts[name] = file.tell()
            file.seek(starts[name] + 8 * count)
        for first, piece in dataset.placed():
            for name, start in starts.items():
                file.seek(start + 8 * first)
                file.write(piece[name].tobytes())
    return count


def _mat_vector_header(name: str, count: int) -> bytes:
    """A level 5 element for `count` doubles, up to where they begin."""
    int8, int32, uint32, double, matrix, double_class = 1, 5, 6, 9, 14, 6
    body = (
        struct.pack("=4I", uint32, 8, double_class, 0)
        + struct.pack("=4I", int32, 8, count, 1)
        + struct.pack("=2I", int8, len(name))
        + name.encode()
        + bytes(-len(name) % 8)
        + struct.pack("=2I", double, 8 * count)
    )
    return struct.pack("=2I", matrix, len(body) + 8 * count) + body


WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".mat": _write_mat, ".nc": _write_netcdf}
