"""The same bits on any number of cores."""

from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module

from threadpoolctl import threadpool_limits


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit linear algebra to one thread, since a product's last bits depend on the threads that share it.

    The limit holds from this call on, or until the end of its `with` block.
    """
    import_module("scipy.linalg")  # it brings a second BLAS, and only a loaded one can be limited
    limit: AbstractContextManager[object] = threadpool_limits(1)
    return limit


@cache
def keep_to_one_blas_thread() -> None:
    """Set the limit for the rest of the process, once."""
    one_blas_thread()
