"""The releases of PyPSA, and the rules of the LP in which they differ.

A network is solved by the rules of the release that wrote it. The defaults of attributes are those
of 1.0 and later for a file of any age, as they are when a current PyPSA opens that file.
"""

import re
from dataclasses import dataclass

NEWEST = (1, 4, 0)
NEWEST_NAME = ".".join(map(str, NEWEST))
# The attributes that are read only from a certain release on. Before, they are the author's own.
_INTRODUCED = dict.fromkeys(("maintainable", "phase_shift_min", "phase_shift_max"), (1, 3))


@dataclass(frozen=True)
class Release:
    """The release of PyPSA that wrote a network. A network that names none follows the newest."""

    name: str  # such as "1.2.4"; empty if the network names none
    number: tuple[int, ...]

    @classmethod
    def named(cls, name: str) -> "Release":
        name = name[:40]
        number = tuple(int(part) for part in re.findall(r"\d+", name)[:3])
        return cls(name, number) if number else cls("", NEWEST)

    def knows(self, attribute: str) -> bool:
        return self.number >= _INTRODUCED.get(attribute, ())

    @property
    def is_unknown(self) -> bool:
        """Whether the release is newer than any whose rules are known here."""
        return self.number > NEWEST

    @property
    def has_old_defaults(self) -> bool:
        """Whether p_set was 0 by default, and storage was cyclic in each period."""
        return self.number < (1, 0)

    @property
    def shifts_phases(self) -> bool:
        """Whether a transformer's phase shift counts in Kirchhoff's voltage law."""
        return self.number >= (1, 3)

    @property
    def limits_capacity_without_period(self) -> bool:
        """Whether a tech_capacity_expansion_limit holds if it has no investment_period."""
        return self.number >= (1, 3)

    @property
    def limits_overnight_cost(self) -> bool:
        """Whether a transmission_expansion_cost_limit counts the annuity of an overnight_cost."""
        return self.number >= (1, 3)

    @property
    def limits_angles(self) -> bool:
        """Whether v_ang_max bounds the voltage angle across a line or a transformer."""
        return self.number >= (1, 4)

    @property
    def counts_retired_growth(self) -> bool:
        """Whether an asset that is active in one period counts against later growth limits too."""
        return self.number < (1, 4)

    @property
    def mixes_growth_limits(self) -> bool:
        """Whether PyPSA bounds a carrier by the others' max_growth too. That is never followed."""
        return bool(self.name) and (1, 3) <= self.number <= (1, 4, 0)

    @property
    def keeps_inactive_branches(self) -> bool:
        """Whether PyPSA leaves an inactive branch in its loops. That rule is never followed."""
        return self.number < (1, 4)

    @property
    def ramps_from_standstill(self) -> bool:
        """Whether a unit with no up_time_before ramps from zero, though it is not committable."""
        return (1, 1) <= self.number < (1, 4)

    @property
    def remembers_switches(self) -> bool:
        """Whether the rows of unit commitment reach back before the first snapshot."""
        return self.number >= (1, 4)

    @property
    def may_read_any_series(self) -> bool:
        """Whether a series of a static attribute is refused. In older files it is a leftover."""
        return bool(self.name) and self.number >= (1, 3)
