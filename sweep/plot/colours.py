"""A technology's colour, which follows from its name."""

import re
from collections.abc import Iterable
from colorsys import hsv_to_rgb
from itertools import chain, count, cycle, islice
from math import dist
from zlib import crc32

from matplotlib.colors import to_hex, to_rgb

INK, GREY, PALE = "#1c2733", "#66727f", "#dfe3e8"
BLUE, LIGHT_BLUE, RED = "#2b6ca3", "#9cc3e0", "#c8553d"

# The field's customary colours. The first pattern that occurs in a name decides.
_CUSTOMARY = {
    "lost.?load": "#d7263d",
    "csp|concentrat": "#e8871e",
    "roof": "#f7dc6f",
    "solar|(?<![a-z])pv(?![a-z])": "#f2c12e",
    "offshore|offwind": "#1f4e89",
    "wind|onshore": "#4a98d3",
    "fuel.?cell": "#8f2d68",
    "hydrogen|(?<![a-z])h2|electroly": "#d982b5",
    "^ror$|river": "#7fd1c7",
    "^phs$|pumped": "#17635c",
    "hydro|reservoir": "#2aa198",
    "bio|waste": "#5a9e4b",
    "lignite": "#8c5a3c",
    "coal": "#5f6368",
    "ocgt|peak|(?<![a-z])gt(?![a-z])": "#e9a28b",
    "gas|ccgt": "#c0603f",
    "nuclear": "#8e63b5",
    "(?<![a-z])oil|diesel": "#1d1d1d",
    "discharger": "#4fa66a",
    "charger": "#c3e6c9",
    "batter|storage": "#8fce9b",
    "geotherm": "#a3843b",
}
_OTHERS = (
    *("#2b6ca3", "#d9822b", "#3d9970", "#b5446e", "#6f5aa8", "#17a2b8"),
    *("#a6a832", "#8a6d5a", "#e377c2", "#7f8c9a", "#0b5351", "#7b1e3a"),
)
# Distances in RGB: the least at which two colours can be told apart, and that of a second choice.
_DISTINCT = 0.2
_FAR_APART = 0.3


def in_turn(needed: int) -> list[str]:
    """Return colours for things that are not technologies, such as nodes."""
    return list(islice(cycle(_OTHERS), needed))


def colours(names: Iterable[object]) -> dict[str, str]:
    """Return a colour for each technology, which does not depend on the order of the names.

    A name alone decides its colour: the customary one, or else one that its hash picks. Only if a
    customary name or a shorter one has that colour, or one too close to tell apart, does it take
    another, and that never moves a further name off its own colour.
    """
    shortest_first = sorted(set(map(str, names)), key=lambda name: (len(name), name))
    chosen: dict[str, str] = {}
    for name in shortest_first:
        matches = (colour for word, colour in _CUSTOMARY.items() if re.search(word, name.lower()))
        customary = next(matches, None)
        if customary and customary not in chosen.values():
            chosen[name] = customary
    for name in shortest_first:
        if name not in chosen and _unlike(_by_hash(name)[0], chosen.values(), _DISTINCT):
            chosen[name] = _by_hash(name)[0]
    # Hues a golden angle apart never repeat.
    spare = (to_hex(hsv_to_rgb(n * 0.618034 % 1, 0.55, 0.55 + n % 7 / 20)) for n in count())
    for name in shortest_first:
        if name not in chosen:
            choices = _by_hash(name) if len(chosen) < 30 else ()
            free = (colour for colour in choices if _unlike(colour, chosen.values(), _FAR_APART))
            chosen[name] = next(chain(free, spare))
    return chosen


def _by_hash(name: str) -> tuple[str, ...]:
    """Return the colours that a name without a customary one may take, its first choice first."""
    start = crc32(name.encode(errors="replace")) % len(_OTHERS)
    return _OTHERS[start:] + _OTHERS[:start]


def _unlike(colour: str, others: Iterable[str], distance: float) -> bool:
    return all(dist(to_rgb(colour), to_rgb(other)) >= distance for other in others)
