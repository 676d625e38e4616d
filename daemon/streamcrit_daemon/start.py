"""The first second of the daemon's life, which is mostly imports, in the order that is quickest."""

import gc
import sys

from streamcrit_daemon.config import Config
from streamcrit_daemon.store.folder import Folder
from streamcrit_daemon.transport.access import Access


def start(config: Config) -> int:
    """Run until a signal says stop, and return the exit status."""
    gc.disable()  # Imports make much that lasts, and little garbage.
    sys.setswitchinterval(0.0001)  # The readers of the checkpoint need many short turns.
    access = Access(config)
    folder = Folder(config.data, config.fsync) if config.data else None

    from streamcrit.kernels.jit import load_numba
    from streamcrit_daemon.lifecycle import serve

    load_numba()
    gc.freeze()
    gc.enable()
    return serve(config, access, folder)
