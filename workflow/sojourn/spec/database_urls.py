"""Database URLs: what of one may be shown, and how the environment fills it in."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote, unquote_plus

HIDDEN = "***"
_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
#: People do not escape their passwords, so one runs to the last @, unless that @ is in an option after a port.
_LOGIN = re.compile(r"^([^:/]*://[^:/?]*:)(?![0-9]+/[^?@]*\?[^@]*=)(.*)(?=@)", re.S)
_SECRET_OPTION = re.compile(r"(?i)([?&;](?:\w{0,40}(?:pass|pwd|secret|token|key)\w{0,40}|odbc_connect)=)([^&]*)", re.S)


def is_url(text: str) -> bool:
    return "://" in text or bool(_VARIABLE.fullmatch(text.strip()))


def concealed(url: str) -> str:
    """A URL with *** for any password that is written out. A variable such as ${PASSWORD} is left as it is."""

    def hide(found: re.Match[str]) -> str:
        return found[0] if _VARIABLE.fullmatch(found[2]) else found[1] + HIDDEN

    return _SECRET_OPTION.sub(hide, _LOGIN.sub(hide, url))


def without_urls(message: str) -> str:
    """Cut from a message the part of any URL that could hold a password, even if the URL is quoted only in part."""
    return re.sub(r'://(?!/)[^"\s:=]*[:=](?!/)[^\n]*?(?="(?:[.,]? |\.?$)|$)', "://…", message, flags=re.M)


@dataclass(frozen=True, repr=False)
class Address:
    """A URL that is ready for a driver. It must never be stored or shown."""

    url: str
    secrets: tuple[str, ...]

    def scrubbed(self, message: str) -> str:
        for secret in sorted(self.secrets, key=len, reverse=True):
            message = message.replace(secret, HIDDEN)
        return message


def resolve(written: str) -> Address:
    """Fill in a URL's environment variables, escaping passwords as needed. Raises `ValueError` if one is not set."""

    def value(found: re.Match[str]) -> str:
        if found[1] not in os.environ:
            raise ValueError(f"the environment variable {found[1]} is not set.")
        return os.environ[found[1]]

    def escaped(found: re.Match[str]) -> str:
        return found[1] + _VARIABLE.sub(lambda name: quote(value(name), "", errors="surrogateescape"), found[2])

    url = _VARIABLE.sub(value, _SECRET_OPTION.sub(escaped, _LOGIN.sub(escaped, written))).strip()
    secrets = [found[2] for pattern in (_LOGIN, _SECRET_OPTION) for found in pattern.finditer(url)]
    secrets += [form(secret) for secret in secrets for form in (unquote, unquote_plus)]
    secrets += [inner for secret in secrets for inner in re.findall("(?i)pwd=([^;]+)", secret)]
    url = _LOGIN.sub(lambda found: found[1] + quote(found[2], "%", errors="surrogateescape"), url)
    return Address(url, tuple(filter(None, secrets)))
