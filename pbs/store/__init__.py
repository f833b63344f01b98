"""The store: the Parquet files that a sweep writes and a report reads.

A store is a folder or an S3 prefix. It has one subfolder, called a part, for each kind of row: ``runs``, ``bounds``,
``failures`` and ``plans``.
"""

__all__: list[str] = []
