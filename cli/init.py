"""`cohortflow init`: the settings file of a new home, or further countries in an existing one."""

import difflib
import json
import re
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from cohortflow.cli.options import DEFAULT_HOME, HomeOption, open_home
from cohortflow.cli.terminal import say
from cohortflow.common.countries import COUNTRIES, as_code
from cohortflow.common.errors import CohortflowError, UsageError
from cohortflow.common.files import write_atomically
from cohortflow.sources.providers import PROVIDERS, countries_by_provider, default_providers

_TEMPLATE = """\
# Cohortflow's settings. Every key is optional. To set one, take the "# " from its line and from its [section].
# Passwords never go in this file: they come from the environment or from Prefect Secret blocks.

# Stochastic paths, years to project, and the seed of the random numbers.
# paths = {defaults.paths}
# horizon = {defaults.horizon}
# seed = {defaults.seed}

# The years and ages that the models are fitted to; likewise [fertility] and [migration].
# A section such as [countries.DNK.mortality] does the same for one country.
# [mortality]
# years = [1980, 2019]
# ages = [0, 100]

# How a provider is called; likewise hmd, hfd and destatis. Times are in seconds.
# [providers.dst]
# base_url = "{defaults.providers.dst.base_url}"
# timeout = {defaults.providers.dst.timeout}
# retries = {defaults.providers.dst.retries}

# `cohortflow refresh` downloads a country from the providers in its `download` list: hmd, hfd, dst or destatis.
# `cohortflow init --country CODE` adds one below. A country whose files are put in inbox/ needs no entry.
"""

CountriesOption = Annotated[
    list[str] | None,
    typer.Option("--country", metavar="CODE", help="A country to download, by HMD code or name. May be repeated."),
]


def init(country: CountriesOption = None, home: HomeOption = DEFAULT_HOME) -> None:
    """Write a commented cohortflow.toml, or add countries to it."""
    from cohortflow.settings.root import Settings, load_settings

    codes = list(dict.fromkeys(map(_known_code, country or ())))
    path = open_home(home).settings
    chosen = load_settings(path).countries
    new = [code for code in codes if code not in chosen or "download" not in chosen[code].model_fields_set]
    if not path.exists():
        _write(path, _TEMPLATE.format(defaults=Settings()), new, "utf-8")
        say(f"Wrote {path}.")
    elif new:
        content = path.read_bytes()
        encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(content[:2], "utf-8")
        _write(path, content.decode(encoding), new, encoding)
        say(f"Added {', '.join(new)} to {path}.")
    else:
        say(f"{path} is there already, and was left as it is.")
    _advise(countries_by_provider(load_settings(path)))


def _known_code(text: str) -> str:
    code = as_code(text)
    if code and code in COUNTRIES:
        return code
    typed = text.strip().upper()
    spellings = {spelling.upper(): code for code, name in COUNTRIES.items() for spelling in (code, name)}
    begun = [spelling for spelling in spellings if len(typed) > 1 and spelling.startswith(typed)]
    close = dict.fromkeys(spellings[near] for near in begun or difflib.get_close_matches(typed, spellings, cutoff=0.55))
    offer = " or ".join(f"{code} ({COUNTRIES[code]})" for code in close)
    mend = f"Did you mean {offer}?" if close else f"Choose from: {', '.join(COUNTRIES)}."
    raise UsageError(f"no provider has a country `{text}`. {mend} Your own data need no `init`: put them in inbox/.")


def _write(path: Path, text: str, codes: list[str], encoding: str) -> None:
    for code in codes:
        text = _with_country(text, code, path)
    try:
        write_atomically(path.resolve(), text.encode(encoding))
    except OSError as error:
        raise CohortflowError(f"{path} cannot be written: {error.strerror}.") from None


def _with_country(text: str, code: str, path: Path) -> str:
    """The text with the country's `download` key, and with every character that it had."""
    newline = "\r\n" if "\r\n" in text else "\n"
    text += "" if text.endswith("\n") else newline
    providers = default_providers(code)
    setting = f"download = {json.dumps(providers)}"
    line = f"{setting}  # {'; '.join(_needs(provider) for provider in providers)}{newline}"
    if header := re.search(rf"^\ufeff?[ \t]*\[\s*countries\.{code}\s*\].*\n", text, re.MULTILINE):
        text = text[: header.end()] + line + text[header.end() :]
    else:
        text += f"{newline}[countries.{code}]  # {COUNTRIES[code]}{newline}{line}"
    try:
        tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError:
        raise CohortflowError(f"{path} sets countries.{code} inline. Add `{setting}` to it by hand.") from None
    return text


def _needs(provider: str) -> str:
    return f"{provider} needs {PROVIDERS[provider].credential_names or 'no account'}"


def _advise(downloads: dict[str, list[str]]) -> None:
    for key, countries in downloads.items():
        provider = PROVIDERS[key]
        account = f"set {provider.credential_names}. Register at {provider.registration}"
        advice = account if provider.credentials else "no account is needed."
        say(f"{provider.name} ({', '.join(countries)}): {advice}")
    if downloads:
        say("Next: `cohortflow doctor` tries the sources, and `cohortflow refresh` downloads and projects.")
    else:
        say("Next: add a country with `cohortflow init --country DNK`, or put files in inbox/.")
