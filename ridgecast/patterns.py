"""Patterns of names, in which `*` stands for any text and `?` for any one character."""

from fnmatch import fnmatchcase


def is_pattern(text: str) -> bool:
    return "*" in text or "?" in text


def fits(name: str, pattern: str) -> bool:
    """Whether a name fits a pattern. Brackets are plain text, as in "Hall [A] east"."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))
