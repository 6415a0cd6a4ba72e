"""Showing names that come from a user's data."""


def one_line(text: str) -> str:
    """With line breaks and other unprintable characters as escapes, which TOML reads too."""
    return "".join(sign if sign.isprintable() else _escape(ord(sign)) for sign in text)


def _escape(code: int) -> str:
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"
