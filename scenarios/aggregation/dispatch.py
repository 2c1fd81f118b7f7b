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

_CLOSE = 2e-9  # The solver's tolerance may leave an error of this share of the peak demand.
_PIECES = 8  # A group that no blend settles, and that has one marginal plant, is cut into so many.
_SAME_PRICE = 0.03  # This share of the perturbation is above a line's cost, and below a tie-break.
_WORTH_JOINING = 0.3  # Groups are joined only if at least this share of them may be.
_LAST_JOINING = 25  # From this round on, groups are only split, so that the method must end.
# A round has a fixed overhead, so fewer and larger rounds pay. From the round in which capacities
# have stopped leaping, and if few groups are split, each piece is therefore halved again.
_FIRST_HALVING, _MOST_HALVED = 4, 30


class MeritOrder:
    """Runs the capacities of each round in the real steps of one case, and refines the groups."""

    def __init__(self, transport: Transport) -> None:
        self.system = system = transport.system
        self._transport = transport
        self._effects = Effects.of(transport)
        series = (system.availability[transport.plants], system.demand)
        self._availability = np.empty((len(system.steps), sum(map(len, series))))
        np.concatenate(series, out=self._availability.T)
        self._peak = float(system.demand.max()) or 1.0
        self._power = np.empty((len(system.steps), len(transport.to)))  # MW of each offer
        self._label = np.empty(len(system.steps), np.int64)  # Steps with equal prices share one.
        self._last_size: np.ndarray | None = None  # (period, offer), in the round before

    def refine(self, current: Round) -> Groups | None:
        """Return groups that would give a better bound, or None if every group is settled."""
        groups = current.groups
        offers = Offers.of(current, self._transport, self._effects, self._peak)
        single = groups.sizes == 1
        self._power[groups.first[single]] = offers.planned[single]
        error = np.zeros((len(groups), self._effects.by_offer.shape[1]))
        error[~single] = self._dispatch(groups, np.flatnonzero(~single), offers, 1.0, self._power)
        exact = np.abs(error).max(axis=1) <= ROUNDING
        unsettled = ~exact & self._has_several_labels(groups)
        tied = np.flatnonzero(~exact & ~unsettled)
        cut_evenly = np.zeros(len(groups), bool)  # where no label tells the steps apart
        if len(tied):
            unsettled[tied] = ~(self._blend(groups, tied, offers, error[tied]) <= _CLOSE)
            cut_evenly = unsettled & ~self._has_several_labels(groups)
            for group in np.flatnonzero(cut_evenly):
                steps = groups.steps_in(group)
                self._label[steps] = np.arange(len(steps)) * _PIECES // len(steps)
        return self._regrouped(current, offers, unsettled, cut_evenly) if unsettled.any() else None

    def _regrouped(
        self, current: Round, offers: Offers, unsettled: np.ndarray, cut_evenly: np.ndarray
    ) -> Groups:
        """Split the unsettled groups by their labels, and join stable ones of equal prices."""
        groups = current.groups
        to_split = np.flatnonzero(unsettled)
        halving_pays = current.number >= _FIRST_HALVING and len(to_split) < _MOST_HALVED
        if halving_pays and len(self.system.buses) == 1:
            to_halve = np.flatnonzero(unsettled & ~cut_evenly)
            halve_labels(
                groups.members, groups.starts, to_halve, offers.cost, self._power, self._label
            )
        finer = groups.split(self._label, to_split)
        stable = self._has_stable_prices(current, offers) & ~unsettled
        if stable.sum() < _WORTH_JOINING * len(groups) or current.number >= _LAST_JOINING:
            return finer
        parent = finer.parents(groups)
        keys = _number_by_price(finer.period, current.plan.price[:, parent], ~stable[parent])
        return finer.joined(keys)

    def _has_stable_prices(self, current: Round, offers: Offers) -> np.ndarray:
        """Return whether each group keeps its marginal plants if capacities move as much again.

        This also remembers the round's capacities, for the next call.
        """
        period = current.groups.period
        size_before = self._last_size
        self._last_size = offers.size[period.searchsorted(np.arange(len(self.system.periods)))]
        if size_before is None:
            return np.zeros(len(period), bool)
        moved = (np.abs(self._last_size - size_before)[period] * offers.availability).sum(axis=1)
        room = np.minimum(offers.planned, offers.size * offers.availability - offers.planned)
        least_room = np.where(room > ROUNDING * self._peak, room, np.inf).min(axis=1)
        return (least_room > moved) & (least_room < np.inf)

    def flows(self) -> dict[str, np.ndarray]:
        """Return the latest real dispatch, by the LP's blocks of columns. It may break a limit."""
        transport = self._transport
        power = self._power.T
        dispatch = np.empty((len(self.system.flows), len(self.system.steps)))
        dispatch[transport.plants] = power[transport.plant_offers]
        dispatch[transport.lines] = power[transport.line_offers]
        return {"dispatch": dispatch, "lost_load": power[transport.lost_load_offers]}

    def _has_several_labels(self, groups: Groups) -> np.ndarray:
        return mixed_groups(groups.members, groups.starts, self._label)

    def _blend(
        self, groups: Groups, chosen: np.ndarray, offers: Offers, error: np.ndarray
    ) -> np.ndarray:
        """Blend in the dispatch that breaks ties the other way. Return the error that is left."""
        other = np.empty_like(self._power)
        change = self._dispatch(groups, chosen, offers, -1.0, other) - error
        # The share of the other dispatch that leaves the least sum of squared errors.
        squared_length = np.maximum((change * change).sum(axis=1), 1e-300)
        shares = np.clip(-(error * change).sum(axis=1) / squared_length, 0.0, 1.0)
        for group, share in zip(chosen, shares, strict=True):
            steps = groups.steps_in(group)
            self._power[steps] += share * (other[steps] - self._power[steps])
        return np.abs(error + shares[:, None] * change).max(axis=1)

    def _dispatch(
        self, groups: Groups, chosen: np.ndarray, offers: Offers, sign: float, power: np.ndarray
    ) -> np.ndarray:
        """Dispatch the chosen groups' steps into ``power``, with tie-breaks of this ``sign``.

        Return (chosen, effect): by how much the mean effects exceed the aggregated plan's.
        """
        cost = offers.cost + sign * offers.tie_break
        energy = np.zeros(offers.cost.shape)
        steps = (groups.members, groups.starts, groups.profiles.weight, self._availability, chosen)
        arguments = (*steps, cost, offers.size, power, energy, self._label)
        if len(self.system.buses) == 1:
            dispatch_by_merit(*arguments)
        else:
            transport = self._transport
            gain = transport.gain[groups.period]
            network = (transport.to, transport.source, gain, len(self.system.buses))
            same_price = _SAME_PRICE * offers.perturbation
            dispatch_network(*arguments, *network, same_price, ROUNDING * self._peak)
        excess = (energy / groups.weight[:, None] - offers.planned)[chosen] / self._peak
        return np.einsum("geo,go->ge", self._effects.by_offer[groups.period[chosen]], excess)


def _number_by_price(period: np.ndarray, price: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Number the groups so that those with the same period and prices (bus, group) share a number.

    A group that must stay ``apart`` gets a number of its own. The numbers rise with the period.
    """
    identity = np.arange(1, len(period) + 1) * apart
    keys = np.array([*price.astype(np.float32), identity, period])
    order = np.lexsort(keys)
    keys = keys[:, order]
    number = np.zeros(len(order), int)
    number[order[1:]] = (keys[:, 1:] != keys[:, :-1]).any(axis=0).cumsum()
    return number
