"""Run sweeps, island searches and calibrations on Ray.

The driver is the process that the user started. It plans the runs, hands them to workers and writes the store. A
worker is a Ray actor with reserved cores, on this machine or on another node of a cluster.
"""

__all__: list[str] = []
