"""An account with a provider, held so that it cannot be printed by accident."""

import html
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import quote, quote_plus

from cohortflow.sources.downloads.errors import MissingCredentialsError
from cohortflow.sources.providers import Provider

Lookup = Callable[[str], str | None]  # from a variable's name to its value

_SHORTEST_TELLING = 8  # a shorter word may stand in a table by chance


@dataclass(frozen=True)
class Credentials:
    """A user name and a password, a token in place of the user name, or nothing."""

    username: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    variables: tuple[str, ...] = ()  # where they came from

    @property
    def names(self) -> str:
        """The variables, as words in a message."""
        return " and ".join(self.variables)

    def redact(self, text: str) -> str:
        """Text from a server, without the credentials that it may echo."""
        for spelling in self._spellings():
            text = re.sub(re.escape(spelling), "***", text, flags=re.IGNORECASE)
        return text

    def occur_in(self, content: bytes) -> bool:
        """Whether a reply echoes them."""
        content = content.lower()
        telling = [spelling for spelling in self._spellings() if len(spelling) >= _SHORTEST_TELLING]
        return any(
            spelling.encode(encoding, "replace").lower() in content
            for spelling in telling
            for encoding in ("utf-8", "latin-1")
        )

    def _spellings(self) -> list[str]:
        """Each secret as text, JSON, HTML and addresses write it; the longest first, as one may hold another."""
        spellings = {
            spelling
            for secret in (self.username.strip(), self.password.strip())
            for spelling in (secret, json.dumps(secret)[1:-1], html.escape(secret), quote(secret), quote_plus(secret))
        }
        return sorted(spellings - {""}, key=lambda spelling: (-len(spelling), spelling))


def find_credentials(provider: Provider, *lookups: Lookup) -> Credentials:
    """The first complete way to log in. A later lookup is asked only when the earlier ones complete none."""
    if not provider.credentials:
        return Credentials()
    found: dict[str, str] = {}
    for lookup in lookups:
        for variables in provider.credentials:
            for name in variables:
                found[name] = found.get(name) or _as_typed(name, lookup(name) or "")
            if all(found[name] for name in variables):
                username, *password = (found[name] for name in variables)
                return Credentials(username, "".join(password), variables)
    half_set = "".join(f"only {name} is set; " for name, value in found.items() if value)
    raise MissingCredentialsError(
        f"{half_set}set {provider.credential_names}, in the environment or as Prefect Secret blocks. "
        f"An account is free at {provider.registration}."
    )


def _as_typed(name: str, value: str) -> str:
    """The value without the line end that a file of secrets leaves on it."""
    value = value.strip("\r\n")
    if not value.isprintable():
        raise MissingCredentialsError(f"{name} holds a control character or is not UTF-8 text. Set it again.")
    return value
