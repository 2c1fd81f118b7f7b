"""A loan and the tax of each year, for cases that lie side by side as `lanes` has them.

With capex C, a loan at the rate i over N years, tax rate τ, and earnings B before interest and tax:

    level       D = share × C         S = D × annuity factor(i, N)
    principal   D = share × C         S_t = D / N + i × opening balance
    sculpted    S_t = B_t / dscr      D = the sum of S_t (1 + i)^-t, but at most C

as in the Single Owner model of NREL's System Advisor Model (Blair et al., 2018). Debts and tax
losses are fixed in nominal money. The tables are in real money, so in them both fade by inflation.
"""

import math

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.finance.irr import LANES, at, proved_rates
from sweep.kernels.finance.lanes import find_unknown, place, post
from sweep.kernels.finance.roots import Floats

NO_LOAN, LEVEL, PRINCIPAL, SCULPTED = range(4)
# The tables. Terms go to the first three: flows that bear no tax, those that do, and tax relief.
# FLOWS ends as the sum of all. PAYABLE is the share of a year's tax, or refund, that is paid.
FLOWS, EARNINGS, RELIEF, INTEREST, SERVICE, PAYABLE = TABLES = range(6)
# The first operands. SIZE is a share or a cover ratio. PART is what the year END earns before it
# ends: that counts for tax and the loan, and is left out of FLOWS.
TAX, INFLATION, PART, END, CAPEX, LOAN_RATE, LOAN_YEARS, SIZE = range(8)
# The settings. Beside them, ``taxed`` and ``borrows`` are True or None, so that a stage that is not
# needed is not compiled. Without ``taxed`` all terms are net already, and go to FLOWS.
ZERO, PERIODS, CARRIES, REPAYMENT, LONGEST_LOAN, LISTS_LATE_COSTS = range(6)
# The rows of the lanes' state. `summarise` gives the first seven for each case.
WORTH, DEBT, WANTED, COVER, LEANEST, LEAST_TAX, LAST_PAYABLE = FIGURES = range(7)
UNKNOWN, FADING, FACTOR, BALANCE, RUNNING = range(7, 12)
STATE_ROWS = 12


@kernel
def _borrow(
    numbers: Floats, places: np.ndarray, start: int, settings: np.ndarray, tables: Floats, s: Floats
) -> None:
    """The shape of the service first, then what that is worth, and last its size."""
    rate, size = numbers[place(places, LOAN_RATE, start) :], numbers[place(places, SIZE, start) :]
    years = numbers[place(places, LOAN_YEARS, start) :]
    capex = numbers[place(places, CAPEX, start) :]
    sculpted, principal = settings[REPAYMENT] == SCULPTED, settings[REPAYMENT] == PRINCIPAL
    zero, longest = settings[ZERO], settings[LONGEST_LOAN]
    for lane in range(LANES):
        growth = s[at(FADING, lane)] * (1.0 + (0.0 if principal else rate[lane]))
        s[at(RUNNING, lane)], s[at(BALANCE, lane)], s[at(FACTOR, lane)] = 1.0, 0.0, 1.0 / growth
    for year in range(1, longest + 1):
        row = (zero + year) * LANES
        earnings, service = tables[EARNINGS, row:], tables[SERVICE, row:]
        for lane in range(LANES):
            level, earned = s[at(RUNNING, lane)] * s[at(FADING, lane)], earnings[lane]
            due = (0.0 if earned < 0.0 else earned) if sculpted else level
            s[at(RUNNING, lane)], service[lane] = level, due if year <= years[lane] else 0.0
    # From the end, since a balance that is carried forward gathers rounding with interest.
    for year in range(longest, 0, -1):
        row = (zero + year) * LANES
        interest, service = tables[INTEREST, row:], tables[SERVICE, row:]
        for lane in range(LANES):
            opening = (s[at(BALANCE, lane)] + service[lane]) * s[at(FACTOR, lane)]
            s[at(BALANCE, lane)] = opening
            interest[lane] = opening * (rate[lane] * s[at(FADING, lane)])
    for lane in range(LANES):
        worth = s[at(BALANCE, lane)]
        wanted = worth / size[lane] if sculpted else size[lane] * capex[lane]
        debt = capex[lane] if wanted > capex[lane] else wanted
        s[at(WANTED, lane)], s[at(DEBT, lane)] = wanted, debt
        s[at(FACTOR, lane)] = 0.0 if debt == 0.0 else debt / worth
        s[at(COVER, lane)] = worth / debt if wanted > debt else size[lane]
    for year in range(1, longest + 1):
        row = (zero + year) * LANES
        interest, service = tables[INTEREST, row:], tables[SERVICE, row:]
        for lane in range(LANES):
            due = interest[lane] * s[at(FACTOR, lane)]
            service[lane] = service[lane] * s[at(FACTOR, lane)] + (due if principal else 0.0)
            interest[lane] = due
    for lane in range(LANES):
        tables[FLOWS, at(zero, lane)] += s[at(DEBT, lane)]


@kernel
def _pay_tax(
    numbers: Floats, places: np.ndarray, start: int, settings: np.ndarray, tables: Floats, s: Floats
) -> None:
    """Add earnings, tax and the loan's service to FLOWS. Losses are kept as the tax they save."""
    tax, part = numbers[place(places, TAX, start) :], numbers[place(places, PART, start) :]
    end = numbers[place(places, END, start) :]
    for lane in range(LANES):
        s[at(BALANCE, lane)], s[at(LAST_PAYABLE, lane)] = 0.0, 1.0
    for t in range(settings[PERIODS]):
        row, year = t * LANES, float(t - settings[ZERO])
        flows, earnings, relief = tables[FLOWS, row:], tables[EARNINGS, row:], tables[RELIEF, row:]
        interest, service = tables[INTEREST, row:], tables[SERVICE, row:]
        payable = tables[PAYABLE, row:]
        for lane in range(LANES if settings[CARRIES] else 0):
            owed = tax[lane] * (earnings[lane] - interest[lane]) - relief[lane]
            left = owed - s[at(BALANCE, lane)] * s[at(FADING, lane)]
            s[at(BALANCE, lane)] = 0.0 if left > 0.0 else -left
            payable[lane] = share = left / owed if left > 0.0 else 0.0
            s[at(LAST_PAYABLE, lane)] = share if year <= end[lane] else s[at(LAST_PAYABLE, lane)]
        for lane in range(LANES):
            early = part[lane]
            earned = earnings[lane] - (early if year == end[lane] else 0.0)
            owed = tax[lane] * (earned - interest[lane]) - relief[lane]
            flows[lane] += earned - payable[lane] * owed - service[lane]


@kernel
def _fill(
    numbers: Floats,
    places: np.ndarray,
    terms: np.ndarray,
    settings: np.ndarray,
    taxed: bool | None,
    borrows: bool | None,
    start: int,
    tables: Floats,
    s: Floats,
) -> None:
    for table in range(FLOWS + 1 if taxed is None else RELIEF + 1):
        cells = tables[table]
        for cell in range(settings[PERIODS] * LANES):
            cells[cell] = 0.0
    find_unknown(numbers, places, start, s[UNKNOWN * LANES :])
    post(numbers, places, terms, start, settings[ZERO], tables, s[RUNNING * LANES :])
    if taxed is not None:
        inflation = numbers[place(places, INFLATION, start) :]
        for lane in range(LANES):
            s[at(FADING, lane)] = 1.0 / (1.0 + inflation[lane])
        if borrows is not None:
            _borrow(numbers, places, start, settings, tables, s)
        _pay_tax(numbers, places, start, settings, tables, s)
    for lane in range(LANES):
        tables[FLOWS, lane] += s[at(UNKNOWN, lane)]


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
    s: Floats,
    start: int,
    table: int,
    rates: Floats,
    work: Floats,
    rows: Floats,
    cases: np.ndarray,
) -> tuple[int, int]:
    """Copy a table's years into ``rows`` and each row's number into ``cases``, until they are full.

    With room to ``work``, only for cases whose IRR cannot be proved and put into ``rates``, and,
    if the settings ask for them, cases in which a cost follows an income.
    Gives the case to go on from, and how many rows there are.
    """
    listed = 0
    while start < len(rates) and listed + LANES <= len(rows):
        _fill(numbers, places, terms, settings, taxed, borrows, start, tables, s)
        found = rates[start : start + LANES]
        if len(work):
            proved_rates(tables[FLOWS], work, found)
        late = s[RUNNING * LANES :]
        if settings[LISTS_LATE_COSTS]:
            _find_late_costs(tables[FLOWS], late)
        for lane in range(len(found)):
            wanted = settings[LISTS_LATE_COSTS] != 0 and late[lane] > 1.0
            if len(work) == 0 or wanted or math.isnan(found[lane]):
                for t in range(rows.shape[1]):
                    rows[listed, t] = tables[table, at(t, lane)] + s[at(UNKNOWN, lane)]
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
    s: Floats,
    rate: int,
    figures: Floats,
) -> None:
    """A row for each of FIGURES. WORTH is that in the first year, at the operand ``rate``."""
    sculpted = settings[REPAYMENT] == SCULPTED
    for start in range(0, figures.shape[1], LANES):
        _fill(numbers, places, terms, settings, taxed, borrows, start, tables, s)
        tax, rates = numbers[place(places, TAX, start) :], numbers[place(places, rate, start) :]
        years = numbers[place(places, LOAN_YEARS, start) :]
        for lane in range(LANES):
            s[at(FACTOR, lane)] = 1.0 / (1.0 + rates[lane])
            s[at(WORTH, lane)] = s[at(LEAST_TAX, lane)] = s[at(LEANEST, lane)] = 0.0
            s[at(COVER, lane)] = s[at(COVER, lane)] if sculpted else math.inf
        for t in range(settings[PERIODS] - 1, -1, -1):
            row, year = t * LANES, float(t - settings[ZERO])
            flows, earnings = tables[FLOWS, row:], tables[EARNINGS, row:]
            relief, interest = tables[RELIEF, row:], tables[INTEREST, row:]
            service = tables[SERVICE, row:]
            for lane in range(LANES):
                earned = earnings[lane]
                owed = tax[lane] * (earned - interest[lane]) - relief[lane]
                lean = earned if year <= years[lane] else 0.0
                s[at(WORTH, lane)] = s[at(WORTH, lane)] * s[at(FACTOR, lane)] + flows[lane]
                s[at(LEAST_TAX, lane)] = min(s[at(LEAST_TAX, lane)], owed)
                s[at(LEANEST, lane)] = min(s[at(LEANEST, lane)], lean)
                s[at(UNKNOWN, lane)] += 0.0 if earned == earned else math.nan
            for lane in range(LANES if 0 < year <= settings[LONGEST_LOAN] and not sculpted else 0):
                cover = earnings[lane] / service[lane]
                cover = cover if service[lane] > 0.0 else math.inf
                s[at(COVER, lane)] = min(s[at(COVER, lane)], cover)
        for figure in range(len(figures)):
            found = figures[figure, start : start + LANES]
            for lane in range(len(found)):
                found[lane] = s[at(figure, lane)] + s[at(UNKNOWN, lane)]
