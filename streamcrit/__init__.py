"""Critical nodes of a changing network, as a library.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits

if TYPE_CHECKING:
    from streamcrit.engine import Engine

__all__ = ["Engine", "Limits", "RequestError", "__version__"]
__version__ = "0.3.0"


def __getattr__(name: str) -> object:
    # The client imports this package too, and must not pay for numpy and numba.
    if name == "Engine":
        from streamcrit.engine import Engine

        return Engine
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
