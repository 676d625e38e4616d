"""The credentials file: a community or a version 3 user, and others for given prefixes.

No message and no `repr` holds a value from it.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import ip_network
from pathlib import Path
from typing import Any, TypeVar

from gufo.snmp import user as usm

from streamcrit.formats.context import FormatError
from streamcrit.formats.monitoring.snmp.scope import IPAddress, Prefix

T = TypeVar("T")

AUTH: Mapping[str, type[usm.BaseAuthKey]] = {
    "md5": usm.Md5Key,
    "sha": usm.Sha1Key,
    "sha224": usm.Sha224Key,
    "sha256": usm.Sha256Key,
    "sha384": usm.Sha384Key,
    "sha512": usm.Sha512Key,
}
# Those that end in c lengthen a key in Cisco's way.
PRIVACY: Mapping[str, type[usm.BasePrivKey]] = {
    "des": usm.DesKey,
    "aes": usm.Aes128Key,
    "aes192": usm.Aes192Key,
    "aes256": usm.Aes256Key,
    "aes192c": usm.Aes192Key,
    "aes256c": usm.Aes256Key,
}
_SPELLINGS = {"sha1": "sha", "aes128": "aes"}
_KEYS = ("community", "user", "auth", "auth_password", "privacy", "privacy_password")
# Each key, and another that it makes no sense without.
_NEEDS = (
    ("auth", "user"),
    ("auth", "auth_password"),
    ("auth_password", "auth"),
    ("privacy", "auth"),
    ("privacy", "privacy_password"),
    ("privacy_password", "privacy"),
)
_LONGEST = 255


@dataclass(frozen=True)
class Login:
    """It is for version 3 if it has a user, and otherwise for 2c."""

    community: str = field(default="", repr=False)
    user: usm.User | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Credentials:
    default: Login | None
    by_prefix: Mapping[Prefix, Login] = field(default_factory=dict)

    def login(self, address: IPAddress) -> Login | None:
        """That of the longest prefix which has the address, or else the default."""
        fitting = [prefix for prefix in self.by_prefix if address in prefix]
        longest = max(fitting, key=lambda prefix: prefix.prefixlen, default=None)
        return self.by_prefix[longest] if longest else self.default


def read_credentials(path: str | Path) -> Credentials:
    """Raises `FormatError` or `OSError`."""
    try:
        return credentials_from(tomllib.loads(Path(path).read_text(encoding="utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        # The parser's own text may quote the file.
        line = re.search(r"at line (\d+)", str(error))
        cause = 'it is not TOML; a line reads as community = "SECRET"'
        raise FormatError(str(path), int(line[1]) if line else None, cause) from None
    except ValueError as error:
        raise FormatError(str(path), None, str(error)) from None


def credentials_from(document: Mapping[str, Any]) -> Credentials:
    """From what the file would hold. Raises `ValueError`."""
    own = {key: value for key, value in document.items() if not isinstance(value, dict)}
    by_prefix = {}
    for key in document.keys() - own.keys():
        try:
            prefix = ip_network(key)
        except ValueError:
            raise ValueError(f'the table {key!r} is no prefix, such as ["192.0.2.0/24"]') from None
        try:
            by_prefix[prefix] = _login(document[key])
        except ValueError as error:
            raise ValueError(f"for {prefix}: {error}") from None
    return Credentials(_login(own) if own or not by_prefix else None, by_prefix)


def _login(table: Mapping[str, Any]) -> Login:
    for key, value in table.items():
        if key not in _KEYS:
            raise ValueError(f"there is no key {key!r}; there are {', '.join(_KEYS)}")
        if not isinstance(value, str) or not 0 < len(value.encode()) <= _LONGEST:
            raise ValueError(f"{key} must be text in quotes, of 1 to {_LONGEST} bytes")
    if ("community" in table) == ("user" in table):
        raise ValueError("give either community, for version 2c, or user, for version 3")
    for key, other in _NEEDS:
        if key in table and other not in table:
            raise ValueError(f"{key} needs {other}")
    return Login(user=_user(table)) if "user" in table else Login(table["community"])


def _user(table: Mapping[str, str]) -> usm.User:
    if "auth" not in table:
        return usm.User(table["user"])
    auth = _choice(table, "auth", AUTH)

    def master(key: str) -> bytes:
        """It takes a megabyte of hashing, which is done once for all devices."""
        return auth.get_master_key(table[key].encode())

    privacy = None
    if "privacy" in table:
        privacy = _choice(table, "privacy", PRIVACY)(master("privacy_password"), usm.KeyType.Master)
    cisco = table.get("privacy", "").lower().endswith("c")
    return usm.User(
        table["user"],
        auth_key=auth(master("auth_password"), usm.KeyType.Master),
        priv_key=privacy,
        key_expansion=usm.KeyExpansion.Cisco if cisco else usm.KeyExpansion.Blumenthal,
    )


def _choice(table: Mapping[str, str], key: str, choices: Mapping[str, T]) -> T:
    name = table[key].lower().replace("-", "")
    if (choice := choices.get(_SPELLINGS.get(name, name))) is None:
        raise ValueError(f"{key} must be one of {', '.join(choices)}")
    return choice
