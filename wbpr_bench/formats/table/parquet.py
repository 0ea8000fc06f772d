"""Parquet, through pyarrow. It is passed on as CSV, so that its columns follow the same rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from wbpr_bench.errors import InputError
from wbpr_bench.formats.core import Columns, Origin, ReadOptions, Text
from wbpr_bench.formats.core.archives import CHUNK, check_size
from wbpr_bench.formats.table import edge_list
from wbpr_bench.network import MAX_ARCS

_MAX_CELL = 1025  # Characters. No name or capacity may be so long.
_BATCH_CELLS = 1 << 16


def recognises(origin: Origin) -> bool:
    return origin.opening.startswith(b"PAR1") and b"\0" in origin.opening


def read(text: Text, options: ReadOptions) -> Columns:
    text.start(_as_csv(text))
    return edge_list.read(text, replace(options, header=True, separator="comma"))


def _as_csv(origin: Origin) -> Iterator[bytes]:
    try:
        import pyarrow
        from pyarrow import compute, csv
    except ImportError:
        raise origin.error(None, "this is Parquet; to read it, run `pip install pyarrow`") from None

    def as_text(column: Any) -> Any:
        """Long values are cut before they are repeated. One that has no text becomes a `?`."""
        try:
            if pyarrow.types.is_dictionary(column.type):
                used = compute.dictionary_encode(column.indices)
                return as_text(column.dictionary.take(used.dictionary)).take(used.indices)
            text = compute.utf8_slice_codeunits(column.cast("string"), 0, _MAX_CELL)
            return compute.replace_substring_regex(text, r"[\x00\r\n]", " ")
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
            return pyarrow.repeat("?", len(column))

    try:
        (file, packed), size = _open(origin), 0
        # pandas stores its row labels under such names.
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        batches = file.iter_batches(1 + _BATCH_CELLS // max(1, len(names)), columns=names)
        for index, batch in enumerate(batches):
            table = pyarrow.table(list(map(as_text, batch.columns)), batch.schema.names)
            stream = pyarrow.BufferOutputStream()
            csv.write_csv(table, stream, csv.WriteOptions(include_header=not index))
            check_size(origin.path, size := size + stream.tell(), packed)
            yield from iter(partial(pyarrow.BufferReader(stream.getvalue()).read, CHUNK), b"")
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        cause = " ".join(str(error).split())[:200]
        damaged = origin.error(None, f"this is not whole, valid Parquet ({cause})")
        raise error if isinstance(error, InputError) else damaged from None


def _open(origin: Origin) -> tuple[Any, int]:
    """Checks the footer, and returns the file, with repeated values read once, and its size."""
    from pyarrow import BufferReader, memory_map, parquet

    source = memory_map(bytes(origin.path)) if origin.path.is_file() else BufferReader(b"")
    if source.read(4) != b"PAR1":  # It is packed, or is a pipe.
        source = BufferReader(b"".join(origin.chunks()))
    footer = parquet.read_metadata(source)
    origin.sizes(None, [footer.num_rows], MAX_ARCS)
    groups = list(map(footer.row_group, range(footer.num_row_groups)))
    check_size(origin.path, sum(group.total_byte_size for group in groups), source.size())
    parts = [group.column(index) for group in groups for index in range(footer.num_columns)]
    coded = {p.path_in_schema for p in parts} - {p.path_in_schema for p in parts if _is_plain(p)}
    return parquet.ParquetFile(source, read_dictionary=coded), source.size()


def _is_plain(part: Any) -> bool:
    """Whether a column's pages hold values, and not indices of three bytes or less."""
    dictionary = part.data_page_offset - (part.dictionary_page_offset or part.data_page_offset)
    is_large = part.total_compressed_size - dictionary > max(CHUNK, 3 * part.num_values)
    return is_large or "DELTA" in str(part.encodings)
