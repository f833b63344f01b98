"""An alias of ``python -m pbs.search.warm_up``. It stays because the cluster.yaml of release 0.1.0 runs it."""

import runpy

if __name__ == "__main__":
    runpy.run_module("pbs.search.warm_up", run_name="__main__")
