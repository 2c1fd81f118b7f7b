"""Energy economics at scale. The public names are listed in ``__init__.pyi``."""

import os as _os

import lazy_loader

# Names load on first use, so that `sweep --help` need not wait for Numba or xarray.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.3.0"

# In a checkout, `sweep.kernels` and `sweep.scenarios` lie beside this folder and not in it.
if not _os.path.isdir(_os.path.join(__path__[0], "kernels")):
    __path__.append(_os.path.dirname(__path__[0]))
