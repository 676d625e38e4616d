"""Where messages go, by an Apprise URL. Any part of that may be a secret, so none is ever shown."""

import hashlib
import logging
import re
from urllib.parse import unquote

from streamcrit_client.errors import ClientError
from streamcrit_client.notify.wording import Item

# What a chat would take for a call to people. A space without width disarms it.
_MENTION = re.compile(r"(?<!\w)@|@(?=everyone|here|channel|all)", re.IGNORECASE)
_PASSWORD = re.compile(r":[^:/@]*@|\bpass(?:word)?=[^&]*")
_LEAST_SECRET_CHARS = 3

# Its own log may quote the URL.
logging.getLogger("apprise").propagate = False
logging.getLogger("apprise").addHandler(logging.NullHandler())


class Destination:
    """`key` tells it from others, and outlasts a change of its password."""

    def __init__(self, url: str) -> None:
        """Raises ValueError."""
        import apprise  # It takes a while to load.

        asset = apprise.AppriseAsset(
            app_id="streamcrit", app_desc="streamcrit", async_mode=False, interpret_emojis=False
        )
        self._apprise = apprise.Apprise(asset=asset)
        if not self._apprise.add(url):
            raise ValueError("Apprise does not take this URL; its manual has each service's form")
        scheme, _, rest = url.partition("://")
        self.scheme = scheme if scheme.isalnum() else "url"
        self.key = hashlib.sha256(_PASSWORD.sub("", url).encode()).hexdigest()[:8]
        parts = {form for part in re.split(r"[/:@?&=,#\s]", rest) for form in (part, unquote(part))}
        self._secrets = sorted(parts, key=len, reverse=True)

    def send(self, message: Item) -> None:
        """Raises `ClientError`."""
        title, body = (_MENTION.sub("@\u200b", text) for text in (message.title, message.body))
        # Declared as text, it is escaped for a service that reads HTML or Markdown.
        with self._apprise.notify(
            body, title, message.tone, body_format="text", log_level=logging.WARNING
        ) as result:
            if not result:
                said = next((entry.message for entry in result.logs()), "Apprise gave no reason")
                raise ClientError(self._without_secrets(said))

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            if len(secret) >= _LEAST_SECRET_CHARS:
                text = text.replace(secret, "***")
        return text
