"""The one error a request can end in."""

from typing import Any, Literal

Code = Literal[
    "bad_request", "not_found", "too_large", "busy", "timeout", "storage", "forbidden", "internal"
]


class RequestError(Exception):
    """A request was refused or failed, and changed nothing.

    `field` names the field at fault and `index` the event, where there is one. `limit` names the
    member of `Limits` that the request went past.
    """

    def __init__(
        self,
        code: Code,
        message: str,
        field: str | None = None,
        index: int | None = None,
        limit: str | None = None,
    ) -> None:
        super().__init__(code, message, field, index, limit)
        self.code = code
        self.message = message
        self.field = field
        self.index = index
        self.limit = limit

    def __str__(self) -> str:
        return self.message

    def to_map(self) -> dict[str, Any]:
        """The `error` member of a reply."""
        parts = {
            "code": self.code,
            "message": self.message,
            "field": self.field,
            "index": self.index,
            "limit": self.limit,
        }
        return {name: part for name, part in parts.items() if part is not None}
