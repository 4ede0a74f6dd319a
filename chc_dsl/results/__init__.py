"""What a run finds, and the form in which that is stored.

Other layers use the names in __init__.pyi, each of which loads on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
