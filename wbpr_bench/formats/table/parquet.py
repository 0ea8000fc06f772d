"""Parquet, through pyarrow. It is passed on as CSV, so that its columns follow the same rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.origin import Origin
from wbpr_bench.formats.core.splitting import split
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.table import edge_list
from wbpr_bench.formats.table.sniffing import SAMPLE, Row, Shape


def recognises(origin: Origin) -> bool:
    return origin.opening.startswith(b"PAR1") and b"\0" in origin.opening


def read(text: Text, options: ReadOptions) -> Columns:
    text.start(_as_csv(text))
    rows = [Row(n, line, split(line, ","), False) for n, line in text.head[: 1 + SAMPLE]]
    if len(rows) < 2 or len(rows[0].fields) < 2:
        raise text.error(None, "there are no edges in this file")
    shape = Shape(",", rows[0], rows[1:], len(rows[0].fields), [], [])
    return edge_list.read_shaped(text, shape, replace(options, header=True))


def _as_csv(origin: Origin) -> Iterator[bytes]:
    try:
        import pyarrow
        from pyarrow import compute, csv, parquet
    except ImportError:
        raise origin.error(None, "this is Parquet; to read it, run `pip install pyarrow`") from None

    def as_text(column: Any) -> Any:
        """A value that has no text, such as a list or a geometry, becomes a question mark."""
        try:
            return compute.replace_substring_regex(column.cast("string"), r"[\x00\r\n]", " ")
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
            return pyarrow.repeat("?", len(column))

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(b"".join(origin.chunks())))
        # pandas stores its row labels under such names.
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        for index, batch in enumerate(file.iter_batches(columns=names)):
            table = pyarrow.table(list(map(as_text, batch.columns)), batch.schema.names)
            stream = pyarrow.BufferOutputStream()
            csv.write_csv(table, stream, csv.WriteOptions(include_header=not index))
            yield stream.getvalue().to_pybytes()
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        cause = " ".join(str(error).split())[:200]
        raise origin.error(None, f"this is not whole, valid Parquet ({cause})") from error
