"""One file of a store, to and from bytes."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pbs.errors import InputError
from pbs.store.schema import ADDED_LATER, FORMAT_VERSION, SCHEMAS


def encoded(table: pa.Table) -> bytes:
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, compression="zstd", write_page_checksum=True)
    return buffer.getvalue().to_pybytes()


def decoded(source: pa.NativeFile, path: str, columns: Sequence[str] | None, coded: Sequence[str]) -> pa.Table:
    """Columns that the file's format did not have come as nulls. Those in ``coded`` come as dictionaries."""
    schema = SCHEMAS[path.split("/")[-2]]
    metadata = pq.read_metadata(source)
    present = metadata.schema.to_arrow_schema().names
    dictionaries = [name for name in coded if name in present]
    parquet = pq.ParquetFile(source, metadata=metadata, read_dictionary=dictionaries, page_checksum_verification=True)
    version = pc.max(parquet.read(["format_version"], use_threads=False)["format_version"]).as_py() or 0
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a newer pbs: upgrade to read it")
    wanted = columns or schema.names
    lacking = [name for name in wanted if name in ADDED_LATER and name not in present]
    table = parquet.read([name for name in wanted if name not in lacking], use_threads=False)
    for name in lacking:
        nulls = pa.nulls(len(table), schema.field(name).type)
        table = table.append_column(name, nulls.dictionary_encode() if name in coded else nulls)
    return table.select(wanted)
