"""Sweeps, islands and calibration on Ray, and the Parquet store."""

__all__: list[str] = []
