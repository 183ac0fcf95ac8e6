"""From files to tables: formats, headers, units and times, by one set of rules for all loaders.

A ``Format`` reads a file as a ``Sheet``. A ``Source`` names its columns, and gives a loader each
``Column`` that it asks for, checked and converted.

The public names are listed in ``__init__.pyi``; each is imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
