"""A project's tables: ``cash_flows`` by year, and ``accounts`` by year and source."""

import numpy as np
import pyarrow as pa

from sweep.kernels.finance import project as ledger_tables
from sweep.kernels.finance.discounting import discount_factor
from sweep.kernels.plant import table
from sweep.kernels.plant.flows import along_years, total
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.listed import NOMINAL_KW, ListedPlant
from sweep.models.base import DetailTable
from sweep.models.horizon.finance.books import Books
from sweep.models.horizon.tables import arrow_table, detail_table

_MONEY_ITEMS = (
    "income",
    "purchases",
    "variable_cost",
    "fixed_om",
    "annual_capex",
    "investment",
    "tax",
    "credits",
)
_UNITS = {
    **dict.fromkeys((*_MONEY_ITEMS, "net"), "money"),
    "discount_factor": "factor",
    **dict.fromkeys(("present_value", *table.LOAN_ITEMS), "money"),
    "dscr": "factor",
    "price_level": "factor",
}
_ACCOUNTS_A_COMPONENT = 3  # that are not zero, as a guess at the size on disk


def described(years: int, components: int) -> dict[str, DetailTable]:
    """Return the description of both tables, for a horizon of so many ``years``."""
    accounts = _ACCOUNTS_A_COMPONENT * components * years
    return {
        "cash_flows": detail_table(["year"], _UNITS, years + 1),
        "accounts": detail_table(["year", "account", "name"], {"amount": "money"}, accounts),
    }


def cash_flows(description: DetailTable, project: ListedPlant, cases: np.ndarray) -> pa.Table:
    """Return the rows of ``cash_flows``. Past the horizon, only years with a flow have a row."""
    ledger = Ledger(project, 0.0)
    years = ledger.years
    columns = dict.fromkeys(table.LOAN_ITEMS, np.zeros(1))
    columns |= table.money_columns(project, total(project.rate), years, _MONEY_ITEMS)
    if project.loan is None:
        columns["equity"] = columns["net"]
    service = -(columns["interest"] + columns["principal"])
    earnings = NOMINAL_KW * ledger.table(ledger_tables.EARNINGS, years)
    columns["dscr"] = earnings / np.where(service > 0, service, np.nan)
    columns["price_level"] = discount_factor(along_years(project.inflation), -years)
    shape = (len(cases), len(years))
    has_flow = np.broadcast_to((columns["net"] != 0) | (service > 0), shape)
    flows_follow = np.logical_or.accumulate(has_flow[:, ::-1], axis=1)[:, ::-1]
    numbers = {name: values + 0.0 for name, values in columns.items()}  # no negative zeros
    rows = arrow_table(description, shape, numbers | {"case": cases[:, None], "year": years})
    return rows.filter((flows_follow | (years <= project.lifetime)).ravel())


def accounts(description: DetailTable, books: Books) -> pa.Table:
    """Return the rows of ``accounts``, without the amounts that are zero."""
    amounts = np.stack(list(books.accounts.values()), axis=-1)
    columns = {
        "case": books.batch.cases[:, None, None],
        "year": np.arange(books.years + 1)[:, None],
        "account": [account.kind for account in books.accounts],
        "name": [account.name for account in books.accounts],
        "amount": amounts,
    }
    return arrow_table(description, amounts.shape, columns).filter((amounts != 0).ravel())
