"""Refinement for transport systems, whose steps can be grouped in any order.

A kernel dispatches each step at least cost. A group is *settled* when that dispatch has, on
average, the cost, the emissions and the use of resources that the aggregated plan assumed. Others
are split by marginal plant. Where plants tie, the dispatches with the two tie-breaks are blended.

Early rounds split groups around capacities that are far from the last ones. Those groups are joined
again where they have the same prices, which keeps the duals feasible and so keeps the bound.
"""

import numpy as np

from sweep.kernels.lp.network_dispatch import dispatch_network
from sweep.kernels.lp.partition import dispatch_by_merit, halve_labels, mixed_groups
from sweep.scenarios.aggregation.partition import Groups
from sweep.scenarios.aggregation.perturbed_costs import ROUNDING, Effects, Offers
from sweep.scenarios.aggregation.rounds import Round
from sweep.scenarios.aggregation.transport import Transport

_CLOSE = 2e-9  # of the peak demand: what the solver's own tolerance may leave
_PIECES = 8  # into which a group is cut when no blend settles it
_SAME_PRICE = 0.03  # of the perturbation: above a line's cost, and below a tie-break
_WORTH_JOINING = 0.3  # of the groups
_LAST_JOINING = 25  # the round after which groups are only split, so that the method must end
# A round has a fixed price, so fewer and larger ones pay: once the capacities have stopped leaping,
# and if few groups are split, each piece is halved again.
_FIRST_HALVING, _MOST_HALVED = 4, 30


class MeritOrder:
    """Runs the capacities of each round in the real steps of one case."""

    def __init__(self, transport: Transport) -> None:
        self.system = system = transport.system
        self._transport, self._effects = transport, Effects.of(transport)
        shapes = (system.availability[transport.plants], system.demand)
        self._profile = np.empty((len(system.steps), sum(map(len, shapes))))
        np.concatenate(shapes, out=self._profile.T)
        self._peak = float(system.demand.max()) or 1.0
        self._power = np.empty((len(system.steps), self._effects.each.shape[2]))
        self._label = np.empty(len(system.steps), np.int64)  # the same where prices are
        self._size: np.ndarray | None = None  # (period, offer), in the round before

    def refine(self, current: Round) -> Groups | None:
        """Groups that would give a better bound, or None if it finds none."""
        groups, offers = (
            current.groups,
            Offers.of(current, self._transport, self._effects, self._peak),
        )
        alone = groups.sizes == 1
        self._power[groups.first[alone]] = offers.planned[alone]
        miss = np.zeros((len(groups), self._effects.each.shape[1]))
        miss[~alone] = self._run(groups, np.flatnonzero(~alone), offers, 1.0, self._power)
        exact = np.abs(miss).max(axis=1) <= ROUNDING
        unsettled = ~exact & self._mixed(groups)
        tied = np.flatnonzero(~exact & ~unsettled)
        cut = np.zeros(len(groups), bool)  # into pieces, as no label tells their steps apart
        if len(tied):
            unsettled[tied] = ~(self._blend(groups, tied, offers, miss[tied]) <= _CLOSE)
            cut = unsettled & ~self._mixed(groups)
            for group in np.flatnonzero(cut):
                steps = groups.steps_in(group)
                self._label[steps] = np.arange(len(steps)) * _PIECES // len(steps)
        return self._regrouped(current, offers, unsettled, cut) if unsettled.any() else None

    def _regrouped(
        self, current: Round, offers: Offers, unsettled: np.ndarray, cut: np.ndarray
    ) -> Groups:
        groups, chosen = current.groups, np.flatnonzero(unsettled)
        late = current.number >= _FIRST_HALVING and len(chosen) < _MOST_HALVED
        if late and len(self.system.buses) == 1:
            steps = groups.members, groups.starts, np.flatnonzero(unsettled & ~cut)
            halve_labels(*steps, offers.cost, self._power, self._label)
        finer = groups.split(self._label, chosen)
        far = self._far(current, offers) & ~unsettled
        if far.sum() < _WORTH_JOINING * len(groups) or current.number >= _LAST_JOINING:
            return finer
        parent = finer.parents(groups)
        return finer.joined(_by_price(finer.period, current.plan.price[:, parent], ~far[parent]))

    def _far(self, current: Round, offers: Offers) -> np.ndarray:
        """(group,): whether its marginal plants would stay so, if capacities moved as they did."""
        period, before = current.groups.period, self._size
        self._size = offers.size[period.searchsorted(np.arange(len(self.system.periods)))]
        if before is None:
            return np.zeros(len(period), bool)
        moved = (np.abs(self._size - before)[period] * offers.shape).sum(axis=1)
        room = np.minimum(offers.planned, offers.size * offers.shape - offers.planned)
        least = np.where(room > ROUNDING * self._peak, room, np.inf).min(axis=1)
        return (least > moved) & (least < np.inf)

    def flows(self) -> dict[str, np.ndarray]:
        """The latest real dispatch, by the LP's blocks of columns. It may break a limit."""
        plants, lines, power = self._transport.plants, self._transport.lines, self._power.T
        lost = slice(len(plants), len(power) - len(lines))
        dispatch = np.empty((len(self.system.flows), len(self._power)))
        dispatch[plants], dispatch[lines] = power[: lost.start], power[lost.stop :]
        return {"dispatch": dispatch, "lost_load": power[lost]}

    def _mixed(self, groups: Groups) -> np.ndarray:
        return mixed_groups(groups.members, groups.starts, self._label)

    def _blend(
        self, groups: Groups, chosen: np.ndarray, offers: Offers, miss: np.ndarray
    ) -> np.ndarray:
        """Blend in the dispatch that breaks ties the other way. Return the error that is left."""
        other = np.empty_like(self._power)
        change = self._run(groups, chosen, offers, -1.0, other) - miss
        length = np.maximum((change * change).sum(axis=1), 1e-300)
        share = np.clip(-(miss * change).sum(axis=1) / length, 0.0, 1.0)
        for group, part in zip(chosen, share, strict=True):
            steps = groups.steps_in(group)
            self._power[steps] += part * (other[steps] - self._power[steps])
        return np.abs(miss + share[:, None] * change).max(axis=1)

    def _run(
        self, groups: Groups, chosen: np.ndarray, offers: Offers, side: float, power: np.ndarray
    ) -> np.ndarray:
        """Dispatch into ``power``. Return (chosen, effect): by how much it misses the plan."""
        cost, energy = offers.cost + side * offers.tie_break, np.zeros(offers.cost.shape)
        steps = (groups.members, groups.starts, groups.profiles.weight, self._profile, chosen)
        common = (*steps, cost, offers.size, power, energy, self._label)
        if len(self.system.buses) == 1:
            dispatch_by_merit(*common)
        else:
            net, tie = self._transport, _SAME_PRICE * offers.perturbation
            network = (net.to, net.source, net.gain[groups.period], len(self.system.buses))
            dispatch_network(*common, *network, tie, ROUNDING * self._peak)
        excess = (energy / groups.weight[:, None] - offers.planned)[chosen] / self._peak
        return np.einsum("geo,go->ge", self._effects.each[groups.period[chosen]], excess)


def _by_price(period: np.ndarray, price: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """(group,): a number for each period and set of prices, and for each group that stays alone."""
    keys = np.array([*price.astype(np.float32), np.arange(1, len(period) + 1) * alone, period])
    order = np.lexsort(keys)
    keys, number = keys[:, order], np.zeros(len(order), int)
    number[order[1:]] = (keys[:, 1:] != keys[:, :-1]).any(axis=0).cumsum()
    return number
