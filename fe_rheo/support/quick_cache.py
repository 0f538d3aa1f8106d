"""Load code from Numba's cache without first preparing Numba's compiler, which takes a third of a second."""

from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys


class QuickCache(FunctionCache):
    """For code that calls only Numba's runtime and C helpers: so it may not hash text.

    Where the code is not in the cache, the compiler prepares itself as usual.
    """

    def load_overload(self, sig: object, target_context: BaseContext) -> CompileResult | None:
        if not hasattr(self, "_load_overload"):  # Not every version of Numba need have it.
            return super().load_overload(sig, target_context)
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)
