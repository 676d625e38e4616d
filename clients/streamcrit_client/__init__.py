"""The Python client for a streamcrit daemon.

The names in `__all__` are the public interface; every other submodule is internal. Importing this
package loads neither numpy nor numba.
"""

from streamcrit.protocol.errors import RequestError
from streamcrit_client import replies
from streamcrit_client.client import Client
from streamcrit_client.errors import ClientError, IngestError, KeyRefused, NoDaemon
from streamcrit_client.subscription import Subscription

__all__ = [
    "Client",
    "ClientError",
    "IngestError",
    "KeyRefused",
    "NoDaemon",
    "RequestError",
    "Subscription",
    "replies",
]
