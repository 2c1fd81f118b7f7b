"""A loan and the tax of each year, for cases that lie side by side as `lanes` has them.

With an amount A on offer at the rate i over N years, and earnings B before interest and tax, the
debt D and its service S are:

    level       D = A                 S = D × annuity factor(i, N)
    principal   D = A                 S_t = D / N + i × opening balance
    sculpted    S_t = B_t / dscr      D = the sum of S_t (1 + i)^-t, but at most A

as in the Single Owner model of NREL's System Advisor Model (Blair et al., 2018). A level loan may
have a weight for each year, to which its service is then proportional. Debts and tax losses are
fixed in nominal money. The tables are in real money, where both shrink with inflation.

The kernels work on one tile of cases at a time, and share these arguments: ``numbers``, ``places``,
``terms`` and ``start``, as in `lanes`; and ``settings``, ``tables`` and ``state``, whose entries
are named below.
"""

import math

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.finance.irr import LANES, at, proved_rates
from sweep.kernels.finance.lanes import find_unknown, offset_in_year, offset_of, post
from sweep.kernels.finance.roots import Floats

NO_LOAN, LEVEL, PRINCIPAL, SCULPTED = range(4)

# The tables, each with a row of lanes for every year. Terms are posted to the first three: flows
# that bear no tax, earnings that do, and tax relief. FLOWS ends as the net flow. INTEREST and
# SERVICE are the loan's. PAYABLE is the share of a year's tax, or refund, that is paid.
FLOWS, EARNINGS, RELIEF, INTEREST, SERVICE, PAYABLE = TABLES = range(6)

# The first operands. PART_YEAR is what the plant earns in a LAST_YEAR that is not whole. It counts
# for tax and the loan, but not in FLOWS. LOAN_WEIGHTS has a value for each year from 1, or for all.
TAX, INFLATION, PART_YEAR, LAST_YEAR = range(4)
LOAN_AMOUNT, LOAN_RATE, LOAN_YEARS, LOAN_COVER, DISCOUNT_RATE, LOAN_WEIGHTS = range(4, 10)

# The settings. ZERO_ROW is the row of year 0, and PERIODS the number of rows. Two more settings are
# arguments, ``taxed`` and ``borrows``, which are True or None so that Numba leaves out a stage that
# is not needed. Without ``taxed``, all terms are net of tax already, and are posted to FLOWS.
ZERO_ROW, PERIODS, CARRIES_LOSSES, REPAYMENT, LONGEST_LOAN, LISTS_LATE_COSTS = range(6)

# The rows of ``state``. `summarise` returns the first seven, which `plant.ledger.Figures` explains.
FIGURES = range(7)
PRESENT_VALUE, DEBT, UNCAPPED_DEBT, COVER, LEAST_EARNINGS, LEAST_TAX, LAST_PAYABLE = FIGURES
# UNKNOWN is NaN if an input is, and else 0. DEFLATOR is 1 / (1 + inflation). The rest are scratch.
UNKNOWN, DEFLATOR, FACTOR, BALANCE, RUNNING = range(7, 12)
STATE_ROWS = 12


@kernel
def _borrow(
    numbers: Floats,
    places: np.ndarray,
    start: int,
    settings: np.ndarray,
    tables: Floats,
    state: Floats,
) -> None:
    """Size the loan, fill the tables INTEREST and SERVICE, and add the debt to year 0 of FLOWS."""
    rate = numbers[offset_of(places, LOAN_RATE, start) :]
    cover = numbers[offset_of(places, LOAN_COVER, start) :]
    years = numbers[offset_of(places, LOAN_YEARS, start) :]
    amount = numbers[offset_of(places, LOAN_AMOUNT, start) :]
    sculpted = settings[REPAYMENT] == SCULPTED
    principal = settings[REPAYMENT] == PRINCIPAL
    zero_row = settings[ZERO_ROW]
    longest_loan = settings[LONGEST_LOAN]
    for lane in range(LANES):
        growth = state[at(DEFLATOR, lane)] * (1.0 + (0.0 if principal else rate[lane]))
        state[at(RUNNING, lane)] = 1.0
        state[at(BALANCE, lane)] = 0.0
        state[at(FACTOR, lane)] = 1.0 / growth
    # The service before it is scaled: the earnings if sculpted, and else the nominal weights.
    for year in range(1, longest_loan + 1):
        row = (zero_row + year) * LANES
        earnings, service = tables[EARNINGS, row:], tables[SERVICE, row:]
        weights = numbers[offset_in_year(places, LOAN_WEIGHTS, start, year - 1) :]
        for lane in range(LANES):
            level_payment = state[at(RUNNING, lane)] * state[at(DEFLATOR, lane)]
            weighted_payment = level_payment * weights[lane]
            earned = earnings[lane]
            due = (0.0 if earned < 0.0 else earned) if sculpted else weighted_payment
            state[at(RUNNING, lane)] = level_payment
            service[lane] = due if year <= years[lane] else 0.0
    # The balance that this service repays. It is summed from the last year back, since a balance
    # that is carried forward would compound its rounding errors.
    for year in range(longest_loan, 0, -1):
        row = (zero_row + year) * LANES
        interest, service = tables[INTEREST, row:], tables[SERVICE, row:]
        for lane in range(LANES):
            opening = (state[at(BALANCE, lane)] + service[lane]) * state[at(FACTOR, lane)]
            state[at(BALANCE, lane)] = opening
            interest[lane] = opening * (rate[lane] * state[at(DEFLATOR, lane)])
    # The debt, and the factor that scales the service to it.
    for lane in range(LANES):
        repayable = state[at(BALANCE, lane)]
        unlimited = 0.0 if repayable == 0.0 else math.inf
        uncapped = repayable / cover[lane] if sculpted else unlimited
        debt = amount[lane] if uncapped > amount[lane] else uncapped
        state[at(UNCAPPED_DEBT, lane)], state[at(DEBT, lane)] = uncapped, debt
        state[at(FACTOR, lane)] = 0.0 if debt == 0.0 else debt / repayable
        state[at(COVER, lane)] = repayable / debt if uncapped > debt else cover[lane]
    for year in range(1, longest_loan + 1):
        row = (zero_row + year) * LANES
        interest, service = tables[INTEREST, row:], tables[SERVICE, row:]
        for lane in range(LANES):
            due = interest[lane] * state[at(FACTOR, lane)]
            service[lane] = service[lane] * state[at(FACTOR, lane)] + (due if principal else 0.0)
            interest[lane] = due
    for lane in range(LANES):
        tables[FLOWS, at(zero_row, lane)] += state[at(DEBT, lane)]


@kernel
def _pay_tax(
    numbers: Floats,
    places: np.ndarray,
    start: int,
    settings: np.ndarray,
    tables: Floats,
    state: Floats,
) -> None:
    """Add the earnings to FLOWS, less tax and the loan's service.

    If losses are carried forward, BALANCE holds the tax that they will save.
    """
    tax = numbers[offset_of(places, TAX, start) :]
    part_year = numbers[offset_of(places, PART_YEAR, start) :]
    last_year = numbers[offset_of(places, LAST_YEAR, start) :]
    for lane in range(LANES):
        state[at(BALANCE, lane)] = 0.0
        state[at(LAST_PAYABLE, lane)] = 1.0
    for t in range(settings[PERIODS]):
        row = t * LANES
        year = float(t - settings[ZERO_ROW])
        flows, earnings, relief = tables[FLOWS, row:], tables[EARNINGS, row:], tables[RELIEF, row:]
        interest, service = tables[INTEREST, row:], tables[SERVICE, row:]
        payable = tables[PAYABLE, row:]
        if settings[CARRIES_LOSSES]:
            for lane in range(LANES):
                owed = tax[lane] * (earnings[lane] - interest[lane]) - relief[lane]
                due = owed - state[at(BALANCE, lane)] * state[at(DEFLATOR, lane)]
                state[at(BALANCE, lane)] = 0.0 if due > 0.0 else -due
                share = due / owed if due > 0.0 else 0.0
                payable[lane] = share
                earlier_share = state[at(LAST_PAYABLE, lane)]
                state[at(LAST_PAYABLE, lane)] = share if year <= last_year[lane] else earlier_share
        for lane in range(LANES):
            unlisted = part_year[lane]
            earned = earnings[lane] - (unlisted if year == last_year[lane] else 0.0)
            owed = tax[lane] * (earned - interest[lane]) - relief[lane]
            flows[lane] += earned - payable[lane] * owed - service[lane]


@kernel
def _fill_tables(
    numbers: Floats,
    places: np.ndarray,
    terms: np.ndarray,
    settings: np.ndarray,
    taxed: bool | None,
    borrows: bool | None,
    start: int,
    tables: Floats,
    state: Floats,
) -> None:
    """Fill the tables for the tile at the case ``start``: post the terms, borrow, and pay tax."""
    for table in range(FLOWS + 1 if taxed is None else RELIEF + 1):
        cells = tables[table]
        for cell in range(settings[PERIODS] * LANES):
            cells[cell] = 0.0
    find_unknown(numbers, places, start, state[UNKNOWN * LANES :])
    post(numbers, places, terms, start, settings[ZERO_ROW], tables, state[RUNNING * LANES :])
    if taxed is not None:
        inflation = numbers[offset_of(places, INFLATION, start) :]
        for lane in range(LANES):
            state[at(DEFLATOR, lane)] = 1.0 / (1.0 + inflation[lane])
        if borrows is not None:
            _borrow(numbers, places, start, settings, tables, state)
        _pay_tax(numbers, places, start, settings, tables, state)
    for lane in range(LANES):
        tables[FLOWS, lane] += state[at(UNKNOWN, lane)]


@kernel
def _find_late_costs(flows: Floats, late: Floats) -> None:
    """Set ``late`` above 1 in each lane in which a negative flow follows a positive one."""
    for lane in range(LANES):
        late[lane] = 0.0
    for t in range(len(flows) // LANES):
        year = flows[t * LANES :]
        for lane in range(LANES):
            stage = max(late[lane], 1.0 if year[lane] > 0.0 else 0.0)
            late[lane] = stage + stage if year[lane] < 0.0 else stage


@kernel
def list_rows(
    numbers: Floats,
    places: np.ndarray,
    terms: np.ndarray,
    settings: np.ndarray,
    taxed: bool | None,
    borrows: bool | None,
    tables: Floats,
    state: Floats,
    start: int,
    table: int,
    rates: Floats,
    work: Floats,
    rows: Floats,
    cases: np.ndarray,
) -> tuple[int, int]:
    """Copy the years of one ``table`` into ``rows``, a row for each case, until ``rows`` is full.

    ``cases`` gets the number of each row's case. Returns the case to go on from, and the number of
    rows.

    If ``work`` is not empty, each IRR that `irr.proved_rates` can prove is written to ``rates``,
    and only the other cases are copied. With the setting LISTS_LATE_COSTS, so is every case in
    which a cost follows an income.
    """
    listed = 0
    while start < len(rates) and listed + LANES <= len(rows):
        _fill_tables(numbers, places, terms, settings, taxed, borrows, start, tables, state)
        tile_rates = rates[start : start + LANES]
        if len(work):
            proved_rates(tables[FLOWS], work, tile_rates)
        late = state[RUNNING * LANES :]
        if settings[LISTS_LATE_COSTS]:
            _find_late_costs(tables[FLOWS], late)
        for lane in range(len(tile_rates)):
            has_late_cost = settings[LISTS_LATE_COSTS] != 0 and late[lane] > 1.0
            if len(work) == 0 or has_late_cost or math.isnan(tile_rates[lane]):
                for t in range(rows.shape[1]):
                    rows[listed, t] = tables[table, at(t, lane)] + state[at(UNKNOWN, lane)]
                cases[listed] = start + lane
                listed += 1
        start += LANES
    return start, listed


@kernel
def summarise(
    numbers: Floats,
    places: np.ndarray,
    terms: np.ndarray,
    settings: np.ndarray,
    taxed: bool | None,
    borrows: bool | None,
    tables: Floats,
    state: Floats,
    figures: Floats,
) -> None:
    """Write a row to ``figures`` for each of FIGURES, with a column for each case.

    PRESENT_VALUE is discounted to the tables' first year, at the operand DISCOUNT_RATE.
    """
    sculpted = settings[REPAYMENT] == SCULPTED
    for start in range(0, figures.shape[1], LANES):
        _fill_tables(numbers, places, terms, settings, taxed, borrows, start, tables, state)
        tax = numbers[offset_of(places, TAX, start) :]
        rates = numbers[offset_of(places, DISCOUNT_RATE, start) :]
        years = numbers[offset_of(places, LOAN_YEARS, start) :]
        for lane in range(LANES):
            state[at(FACTOR, lane)] = 1.0 / (1.0 + rates[lane])
            state[at(PRESENT_VALUE, lane)] = 0.0
            state[at(LEAST_TAX, lane)] = state[at(LEAST_EARNINGS, lane)] = 0.0
            state[at(COVER, lane)] = state[at(COVER, lane)] if sculpted else math.inf
        for t in range(settings[PERIODS] - 1, -1, -1):
            row = t * LANES
            year = float(t - settings[ZERO_ROW])
            flows, earnings = tables[FLOWS, row:], tables[EARNINGS, row:]
            relief, interest = tables[RELIEF, row:], tables[INTEREST, row:]
            service = tables[SERVICE, row:]
            for lane in range(LANES):
                earned = earnings[lane]
                owed = tax[lane] * (earned - interest[lane]) - relief[lane]
                earned_in_loan = earned if year <= years[lane] else 0.0
                later_value = state[at(PRESENT_VALUE, lane)] * state[at(FACTOR, lane)]
                least_earnings = min(state[at(LEAST_EARNINGS, lane)], earned_in_loan)
                state[at(PRESENT_VALUE, lane)] = later_value + flows[lane]
                state[at(LEAST_TAX, lane)] = min(state[at(LEAST_TAX, lane)], owed)
                state[at(LEAST_EARNINGS, lane)] = least_earnings
                state[at(UNKNOWN, lane)] += 0.0 if earned == earned else math.nan
            if sculpted or not 0 < year <= settings[LONGEST_LOAN]:
                continue
            for lane in range(LANES):
                cover = earnings[lane] / service[lane]
                cover = cover if service[lane] > 0.0 else math.inf
                state[at(COVER, lane)] = min(state[at(COVER, lane)], cover)
        for figure in range(len(figures)):
            target = figures[figure, start : start + LANES]
            for lane in range(len(target)):
                target[lane] = state[at(figure, lane)] + state[at(UNKNOWN, lane)]
