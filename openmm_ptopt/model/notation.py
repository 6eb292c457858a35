"""Text as people type it, or copy it from a paper."""

import unicodedata


def plain(text: str) -> str:
    """Without typographic dashes, subscripts and invisible characters."""
    characters = unicodedata.normalize("NFKC", text.replace("\r", "\n")).replace("\N{MINUS SIGN}", "-")
    return "".join({"Pd": "-", "Cf": ""}.get(unicodedata.category(c), c) for c in characters)
