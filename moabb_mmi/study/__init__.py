"""Running pipelines through MOABB's evaluations."""

import lazy_loader

# Importing MOABB takes seconds, and listing the pipelines does not need it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
