"""Exact linear loads for cache-aided general linear function retrieval.

Only the names in `__all__` are public; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .instances.errors import InputError, Interrupted
    from .instances.graphs import index_coding
    from .instances.problem import Problem
    from .instances.reading import read, read_all
    from .schemes.registry import scheme
    from .search.audit import audit
    from .search.comparison import Comparison, compare
    from .search.minrank import minrank
    from .search.optimum import solve
    from .search.proofs.certify import certify
    from .search.proofs.checking import check
    from .search.sweeps.sweep import atlas, sweep
    from .search.worstcase import worst_case

__all__ = [
    "Comparison",
    "InputError",
    "Interrupted",
    "Problem",
    "atlas",
    "audit",
    "certify",
    "check",
    "compare",
    "index_coding",
    "minrank",
    "read",
    "read_all",
    "scheme",
    "solve",
    "sweep",
    "worst_case",
]

# Each name is imported when first used: numba alone would slow `glfr --help` down.
_HOMES = {
    "Comparison": "search.comparison",
    "InputError": "instances.errors",
    "Interrupted": "instances.errors",
    "Problem": "instances.problem",
    "atlas": "search.sweeps.sweep",
    "audit": "search.audit",
    "certify": "search.proofs.certify",
    "check": "search.proofs.checking",
    "compare": "search.comparison",
    "index_coding": "instances.graphs",
    "minrank": "search.minrank",
    "read": "instances.reading",
    "read_all": "instances.reading",
    "scheme": "schemes.registry",
    "solve": "search.optimum",
    "sweep": "search.sweeps.sweep",
    "worst_case": "search.worstcase",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'glfr' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
