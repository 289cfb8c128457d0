"""Motor-imagery decoders that maximise mutual information, as MOABB pipelines."""

import pkgutil

import lazy_loader

from moabb_mmi._compat import keep_released_modules

__version__ = "0.4.0"

keep_released_modules()

# scikit-learn takes seconds to import, and the command's help needs none of it.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted(set(_names) - {module.name for module in pkgutil.iter_modules(__path__)})
