"""Monte Carlo light in plant canopies. __init__.pyi lists the public interface."""

import lazy_loader

__version__ = "0.1.0"

# Names load on first use, so that `lightcanopy --help` waits for neither numpy nor numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
