"""What a plant earns its owner, and how well it covers its loan."""

from collections.abc import Mapping
from functools import partial
from typing import Unpack

import numpy as np

from sweep.kernels.plant import equity
from sweep.labelled import plant_keywords as keywords
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.plant import evaluate, ledger_block
from sweep.labelled.plant_arguments import read_arguments
from sweep.labelled.plant_keywords import takes_options_of


@takes_options_of("equity_irr")
def equity_irr(**plant: Unpack[keywords.EquityIrr]) -> Values:
    """The owner's internal rate of return after tax and debt service: a nominal fraction a year.

    The ``loan`` is drawn in year 0, in nominal money, and is served at the end of each year. It is
    a dict, in which any number may be an array:

    - ``{"rate": 0.055, "years": 18, "share": 0.7}`` borrows that share of capex, and repays it in
      level payments. With ``"repayment": "principal"`` the principal is repaid in equal parts.
    - ``{"rate": 0.055, "years": 18, "amount": 9e5}`` borrows that much money, for the whole
      ``capacity``, and repays it in the same ways.
    - ``{"rate": 0.055, "years": 18, "dscr": 1.35}`` is sculpted: each year's service is its
      earnings over that ratio. The debt is what this repays, but never more than the capex.
      With a ``share`` or an ``amount`` as well, the debt is the lesser of the two.

    Interest is deducted from taxable income. Other options and their timing are as for `lcoe`. The
    root is chosen as for `roi`, and is NaN if there is none, as when the owner puts in no money.

    >>> import sweep
    >>> wind = dict(capex=1400, capacity_factor=0.35, lifetime=25, fixed_om=40, price=55)
    >>> round(sweep.equity_irr(**wind, loan={"rate": 0.055, "years": 25, "share": 0.7}), 4)
    0.1254
    """
    return evaluate("equity_irr", equity.equity_irr, plant)


@takes_options_of("equity_npv")
def equity_npv(**plant: Unpack[keywords.EquityNpv]) -> Values:
    """The present value of the owner's flows in year 0, in money for ``capacity`` MW (default 1).

    ``rate`` is the real return that the owner asks for, so nominal flows are discounted at
    ``(1 + rate) × (1 + inflation) - 1``. Options are as for `equity_irr`; NaN in gives NaN out.

    >>> import sweep
    >>> wind = dict(capex=1400, capacity_factor=0.35, lifetime=25, fixed_om=40, price=55)
    >>> loan = {"rate": 0.055, "years": 25, "share": 0.7}
    >>> round(sweep.equity_npv(**wind, loan=loan, rate=0.09))
    125857
    """
    return evaluate("equity_npv", equity.equity_npv, plant)


@takes_options_of("debt")
def debt(**plant: Unpack[keywords.Debt]) -> Values:
    """What is borrowed in year 0, in money for ``capacity`` MW (default 1).

    Options are as for `equity_irr`, and only a sculpted loan needs a ``price``.

    >>> import sweep
    >>> wind = dict(capex=1400, capacity_factor=0.35, lifetime=25, fixed_om=40, price=55)
    >>> round(sweep.debt(**wind, loan={"rate": 0.055, "years": 18, "dscr": 1.35}))
    1071543
    """
    return evaluate("debt", equity.debt, plant)


@takes_options_of("min_dscr")
def min_dscr(**plant: Unpack[keywords.MinDscr]) -> Values:
    """The least debt service cover ratio: a year's earnings over its interest and principal.

    Earnings are before interest, tax, depreciation and credits, and after replacements. With a
    ``share`` of 0 it is infinite. It is NaN for a sculpted loan that no year's earnings can
    serve, since nothing is then lent. Options are as for `equity_irr`; NaN in gives NaN out.

    >>> import sweep
    >>> wind = dict(capex=1400, capacity_factor=0.35, lifetime=25, fixed_om=40, price=55)
    >>> round(sweep.min_dscr(**wind, loan={"rate": 0.055, "years": 25, "share": 0.7}), 3)
    1.761
    """
    return evaluate("min_dscr", equity.min_dscr, plant)


@takes_options_of("energy")
def energy(**plant: Unpack[keywords.Energy]) -> Values:
    """The output of ``capacity`` MW (default 1) in MWh a year, as a mean over the lifetime.

    It follows from the output, ``lifetime`` and ``degradation``. It takes the other options of
    `equity_irr` too, so that one dict serves both. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.energy(capacity=100, full_load_hours=1000, lifetime=25, degradation=0.005))
    94224
    """
    return evaluate("energy", equity.energy, plant)


def findings(arguments: Mapping[str, Values]) -> equity.LedgerFindings:
    """Return the figures for a study's notes. ``arguments`` are those of `equity_irr`."""
    inputs, ranges, assembly = read_arguments("equity_irr", arguments)
    function = partial(assembly.apply, equity.findings)
    outputs = [FormulaOutput(name, "money/kW") for name in equity.LedgerFindings._fields]
    block = ledger_block(inputs, assembly)
    figures = broadcast(function, inputs, *outputs, quantities=ranges, block=block)
    return equity.LedgerFindings(*figures)


def sculpting_weights(arguments: Mapping[str, Values], years: int) -> np.ndarray:
    """Return `equity.sculpting_weights` for the ``arguments`` of `debt`."""
    inputs, ranges, assembly = read_arguments("debt", arguments)
    function = partial(assembly.apply, partial(equity.sculpting_weights, years=years))
    output = FormulaOutput("weights", "money/kW", {"year": np.arange(1, years + 1)})
    return np.asarray(broadcast(function, inputs, output, quantities=ranges))
