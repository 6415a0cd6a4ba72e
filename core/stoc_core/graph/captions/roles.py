"""What the name of a property says about its values: `companyName`, `last_name`, `password`."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache


class Role(Enum):
    NAME = auto()
    FULL_NAME = auto()
    GIVEN_NAME = auto()
    FAMILY_NAME = auto()
    TITLE = auto()
    LABEL = auto()
    """Drawing tools keep a caption there, and data sets a class."""
    NAME_OF = auto()
    """Of the node itself or of something else, as `companyName` is."""
    PLACE = auto()
    DETAIL = auto()
    """Known to be no name, however it reads."""
    SECRET = auto()
    UNKNOWN = auto()


NAMING = frozenset(
    {
        Role.NAME,
        Role.FULL_NAME,
        Role.GIVEN_NAME,
        Role.FAMILY_NAME,
        Role.TITLE,
        Role.LABEL,
        Role.NAME_OF,
    }
)


def _any_of(words: str) -> frozenset[str]:
    return frozenset(unicodedata.normalize("NFKD", words).split())


_WHOLE_NAMES = {
    Role.NAME: _any_of(
        "name nom nombre nome naam navn namn nimi nazwa nazev bezeichnung "
        "название имя 名称 名前 姓名 이름"
    ),
    Role.FULL_NAME: _any_of("fullname displayname realname preferredname preflabel caption"),
    Role.GIVEN_NAME: _any_of(
        "firstname givenname forename fname vorname prenom voornaam fornavn fornamn etunimi imie"
    ),
    Role.FAMILY_NAME: _any_of(
        "lastname familyname surname lname nachname familienname apellido apellidos cognome "
        "sobrenome achternaam etternavn efternavn efternamn sukunimi nazwisko фамилия"
    ),
    Role.TITLE: _any_of("title titel titre titulo titolo tittel tytul headline 标题"),
    Role.LABEL: _any_of("label libelle handle login term"),
}
_PLACES = _any_of(
    "city town country region state province county district place location birthplace hometown "
    "stadt ort wohnort land ville pays ciudad pais citta cidade"
)
_DETAILS = _any_of(
    "address street strasse adresse direccion rue email mail phone fax mobile url uri link "
    "description summary abstract text body content comment comments note notes bio tagline "
    "status type kind class category role job occupation gender color colour by"
)
_CODES = _any_of("id code number no nr num sku isbn ean zip postcode")
_SECRETS = _any_of(
    "pass pw pwd pin otp totp mfa salt hash hashed token tokens auth cookie session private "
    "security recovery reset verification activation access answer "
    "ssn tax passport license licence iban card cvv cvc passe clave senha parola haslo пароль 密码"
)
_SECRET_PARTS = re.compile(
    "passw|passphrase|passcode|secret|credential|apikey|kennwort|wachtwoord|passord|losenord|"
    "contrasena|salasana|maiden|パスワ"
)
_NAME_ENDING = re.compile("(?:name|title)$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")

NAMING_PATTERN = "(?is).*(name|title)"
"""In Python and Java alike. With `may_name`, it finds those that are worth keeping unseen."""


@lru_cache(maxsize=2**14)
def words_of(name: str) -> tuple[str, ...]:
    """In lower case and without accents: `companyName` and `COMPANY_NAME` have the same."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not "\u0300" <= c <= "\u036f")
    return tuple(word.lower() for word in _WORD.findall(plain))


@lru_cache(maxsize=2**14)
def role_of(name: str) -> Role:
    words = words_of(name)
    whole = "".join(words)
    for role, names in _WHOLE_NAMES.items():
        if whole in names:
            return role
    if _SECRET_PARTS.search(whole):
        return Role.SECRET
    if _NAME_ENDING.search(whole):
        return Role.NAME_OF
    if not _SECRETS.isdisjoint(words):
        return Role.SECRET
    if words and words[0] in _WHOLE_NAMES[Role.NAME]:
        return Role.NAME_OF
    if not _DETAILS.isdisjoint(words):
        return Role.DETAIL
    return Role.UNKNOWN if _PLACES.isdisjoint(words) else Role.PLACE


def may_name(name: str) -> bool:
    """Whether a property is kept for its name alone, before any of its values has been seen."""
    return role_of(name) in NAMING and re.fullmatch(NAMING_PATTERN, name) is not None


def is_named_after(name: str, labels: Iterable[str]) -> bool:
    """As `productName` and `product` are after `Product`."""
    whole = "".join(words_of(name))
    stems = {"".join(words_of(label)) for label in labels} - {""}
    return whole in stems or _NAME_ENDING.sub("", whole) in stems


def names_a_code(name: str) -> bool:
    """As `orderID` does. Its numbers identify something, and measure nothing."""
    return not _CODES.isdisjoint(words_of(name)[-1:])


def names_a_detail(name: str) -> bool:
    """As `cityName` and `jobTitle` do."""
    return not (_PLACES | _DETAILS).isdisjoint(words_of(name))
