"""Parquet, and Arrow's own files (Feather)."""

import io

from .._limits import check_bytes, check_size
from .._sheet import Format, Sheet, optional
from .._source import Source
from .memory import from_memory


class Arrow(Format):
    def recognises(self, source: Source) -> bool:
        return source.head(6).startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"))

    def read(self, source: Source) -> Sheet:
        content = source.content()
        if content.startswith(b"PAR1"):
            file = optional("pyarrow.parquet").ParquetFile(io.BytesIO(content))
            check_size(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            check_bytes(sum(group.total_byte_size for group in groups))
            schema, batches = file.schema_arrow, file.iter_batches(1024)
        elif content.startswith(b"ARROW1"):
            arrow, format = optional("pyarrow"), optional("pyarrow.dataset").IpcFileFormat()
            reader = arrow.ipc.open_file(content)
            rows = format.make_fragment(arrow.py_buffer(content)).count_rows()
            check_size(rows, rows * len(reader.schema))
            schema, batches = reader.schema, map(reader.get_batch, range(reader.num_record_batches))
        else:
            batches = optional("pyarrow.ipc").open_stream(content)
            schema = batches.schema
        kept, rows, size = [], 0, 0
        for batch in batches:  # they may be compressed, or repeat one long text
            kept.append(batch)
            rows, size = rows + batch.num_rows, size + batch.nbytes
            check_size(rows, rows * len(schema))
            check_bytes(size)
        return from_memory(optional("pyarrow").Table.from_batches(kept, schema))
