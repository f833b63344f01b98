"""Encode and decode a single Parquet file of a store."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pbs.errors import InputError
from pbs.store.schema import ADDED_LATER, FORMAT_VERSION, SCHEMAS


def encode_table(table: pa.Table) -> bytes:
    """Return the bytes of a compressed Parquet file, with page checksums so that damage is detected."""
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, compression="zstd", write_page_checksum=True)
    return buffer.getvalue().to_pybytes()


def decode_table(source: pa.NativeFile, path: str, columns: Sequence[str] | None, coded: Sequence[str]) -> pa.Table:
    """Read ``columns``, or every column of the schema, from the file at ``path`` that is open as ``source``.

    Columns that did not yet exist in the file's format version are filled with nulls. The columns in ``coded`` are
    dictionary-encoded.
    """
    part = path.split("/")[-2]
    schema = SCHEMAS[part]
    metadata = pq.read_metadata(source)
    present = metadata.schema.to_arrow_schema().names
    dictionaries = [name for name in coded if name in present]
    parquet = pq.ParquetFile(source, metadata=metadata, read_dictionary=dictionaries, page_checksum_verification=True)
    _require_known_format(parquet, path)

    wanted = columns or schema.names
    missing = [name for name in wanted if name in ADDED_LATER and name not in present]
    table = parquet.read([name for name in wanted if name not in missing], use_threads=False)
    for name in missing:
        nulls = pa.nulls(len(table), schema.field(name).type)
        if name in coded:
            nulls = nulls.dictionary_encode()
        table = table.append_column(name, nulls)
    return table.select(wanted)


def _require_known_format(parquet: pq.ParquetFile, path: str) -> None:
    versions = parquet.read(["format_version"], use_threads=False)["format_version"]
    version = pc.max(versions).as_py() or 0
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a newer pbs: upgrade to read it")
