"""Not an algorithm: users' copies of release 0.1.0's cluster.yaml run this module. It is ``pbs.search.warm_up``."""

import runpy

if __name__ == "__main__":
    runpy.run_module("pbs.search.warm_up", run_name="__main__")
