"""Lagrangian prices for shops. They guide the construction of schedules, and they give a lower bound.

Each job gets a *price* in place of the constraint that it runs exactly once. The machines then no longer compete for
jobs: each follows its own most profitable *path* of batches through time, where a job earns its price minus its cost.

- ``shop_layout`` describes a shop as a network, and ``grid_builder`` rounds that to the ``ShopGrid`` of a ``Clock``.
- ``batch_gains`` finds what the best batch of each kind earns at each step.
- ``path_values`` and ``machine_paths`` find each machine's best path, and ``price_update`` moves the prices.
- ``campaign_cuts`` tightens the relaxation.
- ``batch_fixing`` commits to the first batch of a path, which is one step of a *dive*.
"""

__all__: list[str] = []
