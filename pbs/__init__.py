"""Schedule jobs on parallel batch machines, to minimise total weighted tardiness or other costs.

The names in ``__all__`` are the public interface. They are listed in ``__init__.pyi``, and each is imported when it is
first used.
"""

import lazy_loader

__version__ = "0.3.0.dev0"  # The build reads the package's version from this line.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
