"""A modelling language, solvers and reports for capacitated hub covering.

The names in __init__.pyi are the whole public interface. Each loads on first use, so commands start
quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
