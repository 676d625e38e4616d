"""Which Windows code page some names are in.

Names are too short for letter statistics alone, so a page must also spell them as words.
"""

import re

from streamcrit.protocol.values import show

_LATIN = ("cp1252", "cp1250")
_ALPHABETS = ("cp1251", "cp1253", "cp1254", "cp1255", "cp1256")
_EAST_ASIAN = ("cp932", "cp949", "gb18030", "cp950")
_WORDS = re.compile(rb"[@-\xff]*[\x80-\xff][@-\xff]*")
_SAMPLE_BYTES = 1 << 16
# Signs that are no letters, and that the other pages have letters in place of.
_SIGN = r"[\xa3-\xa6\xa8\xac\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbe]"
# What Latin script does not have: a run of accents, a sign within a word, a rare or unused byte.
_NOT_LATIN = re.compile(
    rf"[^\x00-\x7f]{{5}}|(?<![^\W\d])[^\W\x00-\x7f]{{2,}}(?![^\W\d])|{_SIGN}[^\W\d]{{2}}"
    r"|[\u0192\u02c6-\u02dd\u2020\u2021\u2030\u0178\udc80-\udcff]"
)


def guess(sample: bytes) -> str | None:
    for page in _LATIN:
        if not _NOT_LATIN.search(sample.decode(page, "surrogateescape")):
            return page
    for page, coherence in _ranked(sample)[:1]:
        if coherence > 0.3 or (page in _ALPHABETS and _spells_words(sample, page)):
            return page
    return None


def likely(sample: bytes) -> list[str]:
    """The pages to offer the user."""
    return [page for page, _ in _ranked(sample)[:4]] or [*_LATIN, _ALPHABETS[0]]


def example(sample: bytes, page: str) -> str:
    """The page's name, and a word of `sample` as it reads there."""
    word = re.search(
        r"[^\x00-,;]{0,20}[^\x00-\x7f][^\x00-,;]{0,20}", sample.decode(page, "replace")
    )
    return f"{page} ({show(word[0])})" if word else page


def _ranked(sample: bytes) -> list[tuple[str, float]]:
    """The pages that could be right, the likeliest first, and how like a language each reads."""
    from charset_normalizer import from_bytes

    words = b" ".join(_WORDS.findall(sample[:_SAMPLE_BYTES]))
    pages = [*_LATIN, *_ALPHABETS, *_EAST_ASIAN]
    matches = from_bytes(words, cp_isolation=pages, enable_fallback=False)
    return [(match.encoding, match.coherence) for match in matches]


def _spells_words(sample: bytes, page: str) -> bool:
    words = re.findall(r"[^\x00-\x7f]+", sample.decode(page, "replace"))
    return all(
        word.isalpha() and (word.islower() or word.istitle() or word.isupper()) for word in words
    )
