"""One tiny model per element type, with every input in use. All get the common tests.

Each module here has `SPECIMENS`, a dict from a name to a function that builds the model.
"""

import functools
import importlib
import pkgutil

_BUILDERS = {
    name: build
    for module in pkgutil.iter_modules(__path__)
    for name, build in importlib.import_module(f"{__name__}.{module.name}").SPECIMENS.items()
}
NAMES = sorted(_BUILDERS)


@functools.cache
def specimen(name):
    return _BUILDERS[name]()
