"""Parallel batch scheduling: least weighted tardiness on identical batch machines.

The names in ``__all__`` are the public interface. ``__init__.pyi`` lists them, and each loads on first use.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
