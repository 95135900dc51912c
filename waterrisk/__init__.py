"""Who loses water, how often and for how long.

>>> import tempfile, waterrisk
>>> with tempfile.TemporaryDirectory() as folder:
...     study = waterrisk.load_study(waterrisk.copy_example("w-district", folder))
>>> round(waterrisk.assess(study).summary["risk_m3_per_day"], 1)
66.6
"""

from importlib.metadata import version as _version

import lazy_loader

# The public names are listed in `__init__.pyi`. They load at their first use, so that commands start without pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = _version("waterrisk")
