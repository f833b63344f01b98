"""Sweeps, islands and calibration on Ray."""

__all__: list[str] = []
