"""Tables, statistics and figures from MOABB results and fitted decoders. Nothing here fits."""

import lazy_loader

# Reading a CSV file or printing a ranking need not wait for matplotlib and MNE.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
