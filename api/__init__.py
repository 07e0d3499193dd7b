"""Cohortflow: a demographic warehouse and its forecasts.

The names in `__all__` are the whole public API. Each is imported on first use, because every command imports this file.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "CohortflowError",
    "Warehouse",
    "__version__",
    "estimate_rates",
    "fit",
    "olg_rates",
    "project",
    "read_file",
    "simulate",
    "take_censuses",
]

_MODULES = {
    "CohortflowError": "common.errors",
    "Warehouse": "_warehouse",
    "estimate_rates": "steps.simulation.censuses",
    "fit": "_computing",
    "olg_rates": "models.olg",
    "project": "_computing",
    "read_file": "_reading",
    "simulate": "_simulating",
    "take_censuses": "steps.simulation.censuses",
}

if TYPE_CHECKING:
    from cohortflow._computing import fit, project
    from cohortflow._reading import read_file
    from cohortflow._simulating import simulate
    from cohortflow._warehouse import Warehouse
    from cohortflow.common.errors import CohortflowError
    from cohortflow.models.olg import olg_rates
    from cohortflow.steps.simulation.censuses import estimate_rates, take_censuses
else:  # hidden from type checkers, which would otherwise accept any name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'cohortflow' has no attribute {name!r}")
        return getattr(import_module(f"cohortflow.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
