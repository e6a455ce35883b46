"""Patrolling games with spatially uncertain alarms: where to wait, and how to answer each signal.

Start with ``load`` or ``import_site``, then ``solve``, ``write_report`` and ``respond``.
The names in ``__all__`` are the public API, with those of ``patrol_models.models`` and
``patrol_models.generators``.
"""

import lazy_loader

from patrol_models.basics.version import VERSION as __version__  # noqa: F401

# The names are listed in __init__.pyi, where editors and type checkers read them too.
# They load on first use, so that light commands never import a solver.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("generators", "models")]
