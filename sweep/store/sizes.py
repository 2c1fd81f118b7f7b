"""Sizes for people to read."""


def in_words(size: float) -> str:
    """
    >>> in_words(999), in_words(999_900), in_words(12_345_678_000)
    ('999 B', '1 MB', '12.3 GB')
    """
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
