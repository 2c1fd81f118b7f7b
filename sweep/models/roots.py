"""A root of one function in each of many cases, from evaluations of those that are still open.

The search steps outward from a start until the sign changes, and then closes in by the method of
Chandrupatla (1997), which takes an inverse quadratic step where that is safe and bisects
otherwise. A case's steps depend on its own values alone.
"""

from collections.abc import Callable
from enum import IntEnum
from itertools import zip_longest

import numpy as np

from sweep.models.route import Route

# Takes a value for each of some cases, and the numbers of those cases. Its result is NaN where the
# function is undefined, and may be infinite.
Function = Callable[[np.ndarray, np.ndarray], np.ndarray]

_ROUNDING = 1e-12  # a share of a function's size, or of a root's, that counts as zero
_JUMP = 1e-7  # a final miss above this share of the function's size is a jump: an LP's tolerance
_WIDE = 1e-5  # a bracket is still wide while the least step is below this share of it
_NEAR_ZERO = 1e-18  # of the first bracket: the width at which closing in on a root at zero ends
_MOST_STEPS = 200  # within one bracket
_EDGE_STEPS = 30  # halvings towards the edge of a function's domain, or of a flat stretch
_FLAT_PROBE = 1e-4  # of the way from a root to the start: where to test for a flat stretch


class Ending(IntEnum):
    """How the search of one case ended."""

    ROOT = 0
    NONE = 1  # the function has the same sign all along the route
    JUMP = 2  # the function jumps across zero
    FLAT = 3  # the function does not change
    UNDEFINED = 4  # the function has no value anywhere


class Search:
    """Searches each case for a root when it is made, and then holds the results.

    ``ending`` says how each case ended, and ``x`` is its root or the place of its jump. Without
    either, ``side`` is -inf or inf if the function is nearest to zero at that end of the route, so
    that a root would lie beyond that end. ``several`` marks the cases that were seen to have more
    roots.

    ``size`` is the magnitude of the two numbers whose difference is the function, or 0 if unknown.
    With ``plateaus``, the root in a flat stretch at zero is the stretch's end that is nearest to
    the start. A ``trend`` is the sign of the function's slope at a root; with one, the function's
    sign decides the ``side``.

    In the methods, ``a``, ``b`` and ``c`` are points with an entry for each of ``cases``, and
    ``fa``, ``fb`` and ``fc`` the function's values there. A ``pair`` is ``a, fa, b, fb``.
    """

    def __init__(
        self,
        function: Function,
        route: Route,
        size: np.ndarray,
        plateaus: bool = False,
        trend: int = 0,
    ) -> None:
        self._function = function
        self._route = route
        self._size = size
        self._plateaus = plateaus
        self._trend = trend
        count = len(size)
        self.x = np.full(count, np.nan)
        self.side = np.full(count, np.nan)
        self.ending = np.full(count, Ending.NONE, np.uint8)
        self.several = np.zeros(count, bool)
        # Each point of the route so far, with the cases that were evaluated there and their values.
        self._visits: list[tuple[float, np.ndarray, np.ndarray]] = []
        with np.errstate(all="ignore"):
            self._walk()
            self._mark_several()
            self._classify_failures()
            self._drop_jumps_at_ends()
            if plateaus:
                self._move_to_plateau_edges()

    def _evaluate(self, x: np.ndarray | float, cases: np.ndarray) -> np.ndarray:
        return self._function(np.full(len(cases), x), cases) if len(cases) else np.empty(0)

    def _without_root(self, cases: np.ndarray) -> np.ndarray:
        return cases[self.ending[cases] != Ending.ROOT]

    def _record_roots(self, cases: np.ndarray, x: np.ndarray | float, where: np.ndarray) -> None:
        """Record ``x`` as the root of those of ``cases`` for which ``where`` is true."""
        self.x[cases[where]] = np.broadcast_to(x, cases.shape)[where]
        self.ending[cases[where]] = Ending.ROOT

    def _visit(self, x: float, cases: np.ndarray) -> np.ndarray:
        """Evaluate some cases at a point of the route. The other cases' values are NaN."""
        values = np.full(len(self.x), np.nan)
        values[cases] = case_values = self._evaluate(x, cases)
        if self._plateaus and not self._visits:
            self._size = np.fmax(self._size, _magnitude(case_values))
        self._visits.append((x, cases, case_values))
        self._record_roots(cases, x, np.abs(case_values) <= _ROUNDING * self._size[cases])
        return values

    def _walk(self) -> None:
        """Follow the route, and search between each point and the one before it on the same way."""
        route = self._route
        cases = np.arange(len(self.x))
        last = [(route.start, self._visit(route.start, cases))] * len(route.ways)
        for turn in zip_longest(*route.ways):
            for way, x in enumerate(turn):
                if x is None:
                    continue
                cases = self._without_root(cases)
                if not len(cases):
                    continue
                x_before, values_before = last[way]
                values = self._visit(x, cases)
                last[way] = x, values
                cases = self._without_root(cases)
                a, fa = np.full(len(cases), x_before), values_before[cases]
                b, fb = np.full(len(cases), x), values[cases]
                self._search_between(cases, a, fa, b, fb)
                if len(self._visits) == 2:
                    self._extrapolate(cases, a, fa, b, fb)

    def _mark_several(self) -> None:
        """Mark roots between two ends that have the same sign, as such roots come in pairs."""
        if len(self._visits) <= 2:
            return
        (first_x, _, first_values), (second_x, cases, second_values) = self._visits[:2]
        if (first_x, second_x) == self._route.ends:
            same_sign = cases[second_values * first_values[cases] > 0]
            self.several[same_sign] = self.ending[same_sign] == Ending.ROOT

    def _extrapolate(self, cases: np.ndarray, *pair: np.ndarray) -> None:
        """Try the root of the line through the first two points: that of an affine function."""
        a, fa, b, fb = pair
        low, high = self._route.ends
        x = b - fb * (b - a) / (fb - fa)
        usable = (fa * fb > 0) & np.isfinite(fa - fb) & (low <= x) & (x <= high)
        cases, x, a, fa, b, fb = _where(usable, cases, x, a, fa, b, fb)
        fx = self._evaluate(x, cases)
        nearer = np.abs(fa) < np.abs(fb)
        a, fa = np.where(nearer, a, b), np.where(nearer, fa, fb)
        hit = np.abs(fx) <= _ROUNDING * np.fmax(self._size[cases], np.abs(fa))
        self._record_roots(cases, x, hit)
        self._close_in(*_where(~hit & (fa * fx < 0), cases, a, fa, x, fx))

    def _search_between(self, cases: np.ndarray, *pair: np.ndarray, gaps: bool = True) -> None:
        """Search between two points where the sign changes, or where only one has a value.

        In the second case, bisect towards the edge of the function's domain until the sign changes.
        """
        a, fa, b, fb = pair
        self._close_in(*_where(np.sign(fa) == -np.sign(fb), cases, *pair), gaps=gaps)
        # From here on, the function is defined at a and undefined at b.
        one_is_defined = np.isnan(fa) != np.isnan(fb)
        flip = np.isnan(fa)
        a, fa, b = np.where(flip, b, a), np.where(flip, fb, fa), np.where(flip, a, b)
        cases, a, fa, b = _where(one_is_defined, cases, a, fa, b)
        brackets = []
        for _ in range(_EDGE_STEPS if len(cases) else 0):
            x = (a + b) / 2
            fx = self._evaluate(x, cases)
            self._record_roots(cases, x, fx == 0)
            brackets.append(_where(np.sign(fx) == -np.sign(fa), cases, a, fa, x, fx))
            undefined = np.isnan(fx)
            unbracketed = undefined | (np.sign(fx) == np.sign(fa))
            a, fa, b = (
                np.where(undefined, a, x),
                np.where(undefined, fa, fx),
                np.where(undefined, x, b),
            )
            cases, a, fa, b = _where(unbracketed, cases, a, fa, b)
        if brackets:
            self._close_in(*map(np.concatenate, zip(*brackets, strict=True)), gaps=gaps)

    def _close_in(self, cases: np.ndarray, *pair: np.ndarray, gaps: bool = True) -> None:
        """Narrow brackets until each holds a root or a jump.

        ``a`` is the latest point, ``b`` the last one with the other sign, and ``c`` the one that
        was dropped. With ``gaps``, a point at which the function is undefined starts a search on
        either side of that point.
        """
        a, fa, b, fb = pair
        # The nearer end gives the size, since the other may be off by many powers of ten.
        size = np.fmax(self._size[cases], np.fmin(_magnitude(fa), _magnitude(fb)))
        least_width = _NEAR_ZERO * np.abs(b - a)
        rise = _magnitude(fa - fb)  # across the bracket, when the bracket was last wide
        share = np.where(np.isfinite(fa - fb), fa / (fa - fb), 0.5)
        for _ in range(_MOST_STEPS):
            if not len(cases):
                return
            x = np.clip(a + share * (b - a), np.fmin(a, b), np.fmax(a, b))
            fx = self._evaluate(x, cases)
            if (undefined := np.isnan(fx)).any():
                self._record_jumps(cases[undefined], x[undefined])
                if gaps:
                    for end, value in ((a, fa), (b, fb)):
                        rootless = undefined & (self.ending[cases] != Ending.ROOT)
                        self._search_between(
                            *_where(rootless, cases, end, value, x, fx), gaps=False
                        )
            same = np.sign(fx) == np.sign(fa)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            b, fb = np.where(same, b, a), np.where(same, fb, fa)
            a, fa = x, fx
            least_share = (_ROUNDING / 2 * np.abs(a) + least_width) / np.abs(b - a)
            hit = np.abs(fa) <= _ROUNDING * size
            narrow = (least_share >= 0.5) & ~undefined
            rise = np.where(least_share < _WIDE, _magnitude(fa - fb), rise)
            if (done := hit | narrow | undefined).any():
                best = np.where(np.abs(fa) <= np.abs(fb), a, b)
                self._record_jumps(cases[narrow], best[narrow])
                # However steep a function is, its rise shrinks with the bracket. A jump does not.
                meets = (abs(fa - fb) < rise / 4) | (np.fmin(abs(fa), abs(fb)) <= _JUMP * size)
                self._record_roots(cases, best, hit | (narrow & meets))
                going_on = np.flatnonzero(~done)
                cases, a, fa, b, fb, c, fc = _where(going_on, cases, a, fa, b, fb, c, fc)
                size, rise, least_width, least_share = _where(
                    going_on, size, rise, least_width, least_share
                )
            share = np.clip(_next_share(a, fa, b, fb, c, fc), least_share, 1 - least_share)

    def _record_jumps(self, cases: np.ndarray, x: np.ndarray) -> None:
        """Record a jump for each case that has none yet. A root that is found later replaces it."""
        first = self.ending[cases] == Ending.NONE
        self.x[cases[first]] = x[first]
        self.ending[cases[first]] = Ending.JUMP

    def _classify_failures(self) -> None:
        """Say why a case has no root or jump. Such a case has visited every point of the route."""
        if not len(cases := np.flatnonzero(self.ending == Ending.NONE)):
            return
        visits = sorted(self._visits, key=lambda visit: visit[0])
        signed = np.array(
            [values[np.searchsorted(visited, cases)] for _, visited, values in visits]
        )
        misses = np.abs(signed)  # (point of the route, case)
        known = ~np.isnan(signed)
        columns = np.arange(len(cases))
        at_low_end = misses[known.argmax(0), columns]
        at_high_end = misses[::-1][known[::-1].argmax(0), columns]
        least, most = np.fmin.reduce(misses), np.fmax.reduce(misses)
        near = least + _JUMP * np.fmax(least, self._size[cases])
        self.side[cases[(at_low_end <= near) & (at_high_end > near)]] = -np.inf
        self.side[cases[(at_high_end <= near) & (at_low_end > near)]] = np.inf
        flat = (most <= near) & np.isfinite(most) & (known.sum(0) > 1)
        if self._trend:
            self.side[cases[~flat]] = -self._trend * np.fmax.reduce(signed)[~flat] * np.inf
        self.ending[cases[flat]] = Ending.FLAT
        self.ending[cases[~known.any(0)]] = Ending.UNDEFINED

    def _drop_jumps_at_ends(self) -> None:
        """Count a jump at an end of the route as a root that lies beyond that end.

        An example is a cover ratio that is infinite with no debt, and negative with any.
        """
        low, high = self._route.ends
        near = _ROUNDING * (self._route.start - low or high - low)
        for end, side in ((low, -np.inf), (high, np.inf)):
            at_end = (self.ending == Ending.JUMP) & (np.abs(self.x - end) <= near)
            self.x[at_end] = np.nan
            self.side[at_end] = side
            self.ending[at_end] = Ending.NONE

    def _points_off_zero(self) -> np.ndarray:
        """Return the start, or the first point of the route past a flat stretch at zero around it.

        A case that is zero all along the route ends as FLAT.
        """
        route = self._route
        away = np.full(len(self.x), route.start, float)
        inside = (self.ending == Ending.ROOT) & (self.x == route.start)
        cases = np.flatnonzero(inside & (route.start > route.ends[0]))
        points = [x for turn in zip_longest(*route.ways) for x in turn if x is not None]
        for x in points:
            values = self._evaluate(x, cases)
            flat = np.abs(values) <= _ROUNDING * self._size[cases]
            self._size[cases] = np.fmax(self._size[cases], _magnitude(values))
            away[cases[~flat]] = x
            cases = cases[flat]
        self.x[cases] = np.nan
        self.ending[cases] = Ending.FLAT
        return away

    def _move_to_plateau_edges(self) -> None:
        """Move each root in a flat stretch at zero to the stretch's edge, by bisection."""
        away = self._points_off_zero()
        cases = np.flatnonzero((self.ending == Ending.ROOT) & (self.x != away))
        away, zero = away[cases], self.x[cases]
        for step in range(_EDGE_STEPS + 1):
            x = zero + (away - zero) * (0.5 if step else _FLAT_PROBE)
            flat = np.abs(self._evaluate(x, cases)) <= _ROUNDING * self._size[cases]
            away, zero = np.where(flat, away, x), np.where(flat, x, zero)
            if not step:
                cases, away, zero = _where(flat, cases, away, zero)
        self.x[cases] = zero


def _next_share(*points: np.ndarray) -> np.ndarray:
    """Return Chandrupatla's next step as a share of the way from ``a`` to ``b``.

    The step is that of inverse quadratic interpolation where his test shows the interpolation to be
    monotonic within the bracket, and a half otherwise.
    """
    a, fa, b, fb, c, fc = points
    xi = (a - b) / (c - b)
    phi = (fa - fb) / (fc - fb)
    term_of_b = fa / (fb - fa) * fc / (fb - fc)
    term_of_c = (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    share = term_of_b + term_of_c
    safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi) & np.isfinite(share)
    return np.where(safe, share, 0.5)


def _where(chosen: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
    """Return the same entries of several arrays."""
    return [array[chosen] for array in arrays]


def _magnitude(values: np.ndarray) -> np.ndarray:
    """Return the absolute values, with zero for those that are not finite."""
    return np.where(np.isfinite(values), np.abs(values), 0.0)
