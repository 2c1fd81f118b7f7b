"""Descriptions of the keys that have no row in the table of options, for the manual's reference.

The schemas decide which keys exist, and give their choices and most defaults. To describe a new
key, add one entry here and run ``python -m docs.write_keys``.

An entry is named by the key's dotted path, without the names that a user chooses. The path starts
with ``plant``, ``horizon`` or ``network`` unless every study has the key. A key that holds a table
is described too, and that text heads the table's section. A key that one schema inherits from
another is described once, where it first appears. An entry also overrides the table of options,
for a table in which an option means something else; ``horizon.*.rate`` does so in all the tables
of a horizon study.
"""

from typing import NamedTuple


class Key(NamedTuple):
    """What the reference says of a key. ``default`` and ``unit`` override those of the schema."""

    meaning: str
    default: str = ""
    unit: str = ""


# fmt: off
KEYS: dict[str, Key] = {
    # Every study
    "model": Key('`"plant"` or `"horizon"`. From Python, it may also be '
        "[a function of your own](python.md#your-own-model).", "required"),
    "title": Key("The heading of the printed result and of the report."),
    "outputs": Key("The [outputs](outputs.md) to compute and store.", "set by the model"),
    "samples": Key("The number of draws. It is needed once an input is random. Sobol points are "
        "most even at a power of two."),
    "seed": Key("Together with the study, fixes every draw."),
    "store": Key('`"summary"` keeps the statistics, and no row for each case.'),
    "currency": Key('A name such as `"EUR"`, which replaces the word "money" in all units. Nothing '
        "is converted: a cost table in another currency needs `exchange_rates`."),
    "scenarios": Key("Each table `[scenarios.NAME]` [changes some keys](studies.md#scenarios) of "
        "the study."),
    "shared": Key("Named values that [several keys use](studies.md#one-value-for-several-keys)."),
    "sampler": Key('`"sobol"` is a scrambled Sobol sequence, `"lhs"` a Latin hypercube over all '
        'the samples, and `"random"` independent draws.'),
    "correlations": Key("Spearman's rank correlations between random inputs, as in "
        '`[["price", "fuel_price", 0.6]]`.'),
    "sensitivity": Key("The [method](sensitivity.md) by which to find the inputs that matter."),
    "groups": Key("Inputs that Sobol or Morris moves together, as in "
        '`{ costs = ["capex", "fixed_om"] }`.'),
    "second_order": Key("Also estimates the Sobol index of each pair of inputs."),
    "resamples": Key("The number of bootstrap resamples behind the interval of an index."),
    "confidence": Key("The confidence level of the interval of an index.", unit="fraction"),
    "swing": Key('The low and the high quantile of each input, for `sensitivity = "swings"`.'),
    "quantiles": Key("More quantiles for the summary: `[0.1, 0.995]` adds `p10` and `p99_5`."),
    "cvar_level": Key("The tails behind `cvar_low` and `cvar_high` each hold 1 − `cvar_level` of "
        "the cases.", unit="fraction"),
    "thresholds": Key("A threshold for any output, as in `{ lcoe = 60 }`. The summary gives the "
        "chance of being above and below it.", "0 for `npv` and `equity_npv`"),
    "bins": Key("The number of bins in a histogram, or 0 for none. Unless this is set, a table of "
        "histograms with over 200,000 rows is left out.", "40"),
    "cheapest": Key("The output by which technologies are compared.", '`"lcoe"`'),
    "solve": Key("Finds [the value of an input](break_even.md) at which an output meets a target."),
    "solve.input": Key("The input to solve for: a column's name such as `wind_capex`, an entry of "
        "`[shared]`, or a dotted key. It cannot be one that takes whole numbers only."),
    "solve.output": Key("Any output of the model. It is added to `outputs`."),
    "solve.equals": Key("The target. It is a number, which can be varied as the column "
        "`solve_equals`, or the name of a technology or an output to tie with."),
    "solve.between": Key("The low and the high end of the search.", "the input's range"),

    # Reading a table. Cost tables, fleets and time series inherit these keys.
    "table": Key("A file with [one case in each row](studies.md#a-table-of-cases). A bare file "
        "name will do in place of this table."),
    "table.file": Key("The path of the file, from the study's folder."),
    "table.sheet": Key("The sheet of a workbook.", "the only one with numbers"),
    "table.encoding": Key('The encoding of a text file, such as `"cp1250"`.', "detected"),
    "table.separator": Key("The character between the cells of a text file.", "detected"),
    "table.decimal": Key("The decimal mark.", "detected"),
    "table.header_row": Key("The number of the row that holds the headers, from 1.", "detected"),
    "table.where": Key("Keeps the rows that have one of the given values in each named column, as "
        'in `{ area = ["DE", "AT"] }`.', "all rows"),

    # What may stand in place of a number
    "series": Key("A key that takes a time series reads it from [a file](files.md), as in "
        '`{ file = "load.csv", column = "load" }`.'),
    "series.column": Key("The header of the values, or its start.", "the only column of values"),
    "series.variable": Key("The variable of a NetCDF file, in place of `column`. Each of its "
        "dimensions but time is an axis of the study."),
    "series.each_column": Key("The name of an axis, of which each column of values is one point."),
    "series.time_column": Key("The header of the times.", "detected"),
    "series.timezone": Key('The zone of times that state none: `"UTC"`, `"Europe/Berlin"` or '
        '`"+01:00"`.', "detected"),
    "series.date_order": Key("The order of day and month in a date like 01/02/2024.", "detected"),
    "series.time_marks": Key("The point of its step that a time names.", "detected"),
    "series.step_hours": Key("The step of a series without dates, or the length of a numbered "
        "period.", "detected", "hours"),
    "series.year": Key("The year of the file that stands in for the study's. A series without "
        "dates starts on 1 January of this year.", unit="year"),
    "series.unit": Key("The unit of the values. It overrides what the file says.", "detected"),
    "series.scale": Key("Multiplies the values after their unit is converted. For a price, it "
        "replaces the conversion.", unit="factor"),
    "series.fill": Key('Fills gaps: `"interpolate"`, `"previous"`, or a number in the unit of the '
        "series before scaling. Without it, a gap is an error."),
    "series.clip": Key("Cuts off values that are out of range, such as an availability above 1. "
        "Without it, they are an error."),
    "distribution": Key("Any number can be replaced by [a distribution](distributions.md): a table "
        "with the key of one family, and perhaps bounds."),
    "distribution.uniform": Key("`[low, high]`."),
    "distribution.loguniform": Key("`[low, high]`. The logarithm is uniform, but the ends are "
        "given as values."),
    "distribution.normal": Key("`[mean, sd]`."),
    "distribution.lognormal": Key("A lognormal distribution takes `mean` and `sd`, or `mu` and "
        "`sigma`, or `median` and `sigma`. A bare pair is refused, because tools disagree on its "
        "meaning."),
    "distribution.lognormal.mean": Key("The mean of the value."),
    "distribution.lognormal.sd": Key("The standard deviation of the value."),
    "distribution.lognormal.median": Key("The median of the value."),
    "distribution.lognormal.mu": Key("The mean of the value's logarithm."),
    "distribution.lognormal.sigma": Key("The standard deviation of the value's logarithm."),
    "distribution.triangular": Key("`[low, mode, high]`."),
    "distribution.pert": Key("`[low, mode, high]`. This is a beta distribution with the mean "
        "(low + 4 × mode + high) / 6."),
    "distribution.beta": Key("`[alpha, beta]`, from 0 to 1; or `[alpha, beta, low, high]`."),
    "distribution.choice": Key("The values or names from which one is drawn."),
    "distribution.weights": Key("The relative weight of each value of a `choice`.", "equal"),
    "distribution.empirical": Key("Observed values, each as likely as the others. Give a list, or "
        '`{ file = "prices.csv", column = "price" }` with an optional `scale` and any key of '
        "[a table](#table)."),
    "distribution.scipy": Key("In Python, any univariate distribution of scipy.stats, frozen or of "
        "the newer kind. Without bounds, it can stand in place of the whole table."),
    "distribution.min": Key("Truncates the distribution from below."),
    "distribution.max": Key("Truncates the distribution from above."),
    "distribution.each_year": Key("Draws the input anew in every year.", "`false`"),
    "distribution.persistence": Key("With `each_year`, the correlation between the normal scores "
        "of one year and the next, from −1 to 1.", "0"),

    # A plant study
    "plant.inputs": Key("The keys that all technologies share. In a study without technologies, "
        "they describe the plant itself."),
    "plant.inputs.learning": Key("Moves the capex along a learning curve, from "
        "`initial_experience` to `experience`."),
    "plant.inputs.loan": Key("The plant's [debt](finance.md), in nominal money. A loan needs "
        "`capex`, because `annual_capex` is financed already."),
    "plant.technologies": Key("Each table adds a plant along the dimension `technology`. Its keys "
        "override `[inputs]`, which overrides the cost table."),
    "plant.technologies.costs_row": Key("The technology's name in the cost table.", "its own name"),
    "plant.technologies.fuel": Key("The row of the cost table that gives the price and the CO2 "
        "intensity of the fuel."),
    "plant.*.negative_prices": Key("With a time series of prices: whether the plant runs while "
        "the price is below zero. With `false` it stops, and every result counts only the rest "
        "of its output.", "`true`"),
    "plant.reference": Key("The technology against which `abatement_cost` is measured."),
    "plant.costs": Key("A [cost table](files.md) that supplies what the study leaves out. A bare "
        "file name will do in place of this table."),
    "plant.costs.file": Key("The path of the cost table, from the study's folder."),
    "plant.costs.by_year": Key("In place of `file`, a cost table for each of several years, as in "
        '`{ 2030 = "a.csv", 2050 = "b.csv" }`.'),
    "plant.costs.scenario": Key("The rows to use, if the table has a column `scenario`."),
    "plant.costs.financial_case": Key("The rows to use, if the table has a column "
        "`financial_case`."),
    "plant.costs.exchange_rates": Key("A factor for each other currency in the table: "
        "`{ USD = 0.92 }` multiplies dollars by 0.92."),
    "plant.window": Key("The days of the time series to use.", "all"),
    "plant.window.from": Key('The first day, such as `"2011-04-01"`.'),
    "plant.window.to": Key("The last day, which is included."),

    # A horizon study: its calendar, and how it is solved
    "horizon.years": Key("The years that are planned."),
    "horizon.years.first": Key("The first year. Costs are discounted to it.", unit="year"),
    "horizon.years.last": Key("The last year, which is included.", unit="year"),
    "horizon.periods": Key("The years in which plants may be built. The first must be "
        "`years.first`, and each period lasts until the next.", "every year", "year"),
    "horizon.within_period": Key("Whether a period runs as its first year, or as "
        "[the mean of its years](programme.md#years-inside-a-period).", '`"first"`'),
    "horizon.window": Key("The days of the time series to use.", "all"),
    "horizon.step_hours": Key("Averages the time series over longer steps. The result then has a "
        "note that it is an approximation.", "that of the series", "hours"),
    "horizon.costs": Key("A [cost table](files.md) that supplies what the study leaves out."),
    "horizon.foresight": Key('With `"myopic"`, each period is '
        "[planned alone](programme.md#myopic-foresight).", '`"perfect"`'),
    "horizon.alternatives": Key("The outputs whose [range over the near-optimal plans]"
        "(alternatives.md) to find. It needs `inputs.cost_slack`."),
    "horizon.method": Key('`"whole"` gives [the whole LP](solving.md#the-whole-lp) to the simplex '
        "method, even where another method would be quicker. "
        '`"bounded"` solves a few cases, and [bounds the others](bounded.md).'),
    "horizon.time_limit": Key("The time that each case may take.", "no limit", "seconds"),
    "horizon.tolerance": Key("The relative gap at which a plan or a commitment counts as proven. A "
        "large LP then [stops early](solving.md#stopping-early).", "1e-8, but 0.001 with "
        "learning, 1e-4 with whole units, 1e-7 with `commit` and 0.005 if "
        "[bounded](bounded.md)", "fraction"),
    "horizon.search": Key('With learning, `"local"` takes the best local optimum and skips the '
        "proof, which suits large ensembles.", '`"global"`'),
    "horizon.level_prices": Key("Whether to [level the prices](prices.md#level-prices) in every "
        "case, or in none.", "where it costs little"),
    "horizon.detail": Key("Which [tables](outputs.md#the-tables-of-a-horizon-study) to store."),
    "horizon.dispatch": Key("Runs the system [window by window](rolling.md), each seeing only some "
        "hours ahead.", "perfect foresight"),
    "horizon.dispatch.follow": Key("The stores and limits that [follow the plan with foresight]"
        "(rolling.md#seasonal-stores-and-yearly-limits), or `\"all\"`.", "none"),
    "horizon.commit": Key("Chooses [one set of builds](decisions.md) for all the study's futures."),
    "horizon.commit.until": Key("The builds of the periods that start by this year are shared.",
        "all years"),
    "horizon.commit.minimise": Key("The measure to minimise: the mean cost, the mean cost of the "
        "worst futures, the highest cost, or the greatest regret.", '`"mean"`'),
    "horizon.commit.level": Key('With `"cvar"`, the worst 1 − `level` of the futures count.',
        "`cvar_level`"),
    "horizon.commit.aversion": Key('With `"cvar"`, the weight of the CVaR. The mean cost has the '
        "rest of the weight.", "1"),
    "horizon.commit.weights": Key("A column of `table`, or a number for each scenario, as in "
        "`{ high = 0.2, low = 0.8 }`. Weights need not add up to 1.", "equal"),
    "horizon.commit.builds": Key("A result folder or a table whose builds are "
        "[tested](decisions.md#testing-a-commitment), in place of choosing any."),
    "horizon.reliability": Key("[Simulates each case's plan](reliability.md) hour by hour, under "
        "forced outages."),
    "horizon.reliability.weather_years": Key('The weather years in which the plan is simulated: a '
        'list, or `"all"`.', "the case's own", "year"),
    "horizon.reliability.discharge_first": Key("[Which stores](reliability.md#the-model) meet a "
        "shortfall first: those that can last longest, or those that last a day at most."),
    "horizon.reliability.target": Key("[A standard](reliability.md#planning-to-a-standard) that "
        "the plan is made to meet in every period."),
    "horizon.fleet": Key("A [table of existing plants](files.md). A bare file name will do in "
        "place of this table."),
    "horizon.fleet.technology": Key("The technology of every plant, for a list that has no such "
        "column.", "the study's, if it has only one"),
    "horizon.fleet.unit": Key("The unit of the capacities.", "detected, else MW"),
    "horizon.fleet.rename": Key("Maps the table's technologies and nodes to those of the study."),
    "horizon.fleet.ignore": Key("Technologies, nodes and countries to leave out. Any other "
        "technology or node that the study lacks is an error."),
    "horizon.fleet.missing_year": Key('The build year of plants that have none, or `"skip"`. '
        "Without it, such a plant is an error."),
    "horizon.fleet.missing_capacity": Key("Leaves out the plants that have no capacity. Without "
        "it, such a plant is an error."),
    "horizon.fleet.columns": Key("The headers of the fleet's columns, where they are not the usual "
        "ones.", "detected"),
    "horizon.fleet.columns.technology": Key("The header of the technology.", "detected"),
    "horizon.fleet.columns.capacity": Key("The header of the capacity.", "detected"),
    "horizon.fleet.columns.build_year": Key("The header of the build year.", "detected"),
    "horizon.fleet.columns.node": Key("The header of the node. A study with several nodes needs "
        "this column.", "detected"),
    "horizon.fleet.columns.closing_year": Key("The header of the closing year.", "detected"),
    "horizon.fleet.columns.lifetime": Key("The header of each plant's own lifetime.", "detected"),
    "horizon.fleet.columns.status": Key("The header of the status, such as retired.", "detected"),

    # Options that mean something else in a horizon study than for a plant
    "horizon.inputs.rate": Key("The real rate that discounts the years. It also sets the annuity "
        "of every component that has no `rate` of its own.",
        "required with several years or a `capex`"),
    "horizon.*.rate": Key("The rate that turns `capex` into an annuity.", "`inputs.rate`"),
    "horizon.*.lifetime": Key("How long a build stands and pays its annual cost. It may be "
        "fractional.", "required if plants age"),
    "horizon.*.capex": Key("The investment cost in the year of the build. Without this or "
        "`annual_capex`, nothing new is built.", "none"),
    "horizon.*.capacity": Key("A fixed size, which pays the costs of the first year. With every "
        "size fixed, the study is one of short-run dispatch.", "none"),
    "horizon.*.capacity_factor": Key("The share of the capacity that is available in each step.",
        "1"),
    "horizon.*.full_load_hours": Key("The availability in each step, as 8760 × `capacity_factor`."),

    # The components of a horizon study
    "horizon.inputs": Key("The keys of the whole system, and defaults for its nodes and "
        "technologies. Stores and lines inherit only `rate` and `lifetime`, and converters also "
        "`carbon_price`. A node's table overrides a component's own, which overrides `[inputs]`, "
        "which overrides the cost table."),
    "horizon.technologies": Key("Each table describes a generator. It can be built at every node, "
        "and its limits on capacity hold at each node."),
    "horizon.*.carrier": Key("The [carrier](components.md#carriers-and-converters) on whose "
        "balance the component stands.", '`"electricity"`'),
    "horizon.inputs.loan": Key("The [project's debt](project.md), as for a plant. It finances "
        "the purchases at the start, and no later ones."),
    "horizon.*.learning": Key("Makes the cost [fall with the plan's own builds](learning.md)."),
    "horizon.technologies.learning.counts": Key("What counts as experience: each MW that is built, "
        "or each year that a MW stands, existing or new. The latter is in MW-years, and needs "
        '`pricing = "start_of_year"`.'),
    "horizon.technologies.learning.pricing": Key("What a period's builds pay: the area under the "
        "curve from the experience before them to that after them, or the cost at the experience "
        "of strictly earlier periods."),
    "horizon.storage": Key("Each table describes a store, which can be built at every node. The "
        "keys for cost and size refer to its power, which is the same for charging and "
        "discharging, and is measured at the grid. `fixed_om_share` applies to `energy_capex` "
        "too."),
    "horizon.storage.costs_row": Key("The store's name in the cost table, or that of any of its "
        "parts.", "its own name"),
    "horizon.storage.energy_costs_row": Key("The row of the cost table that prices the energy "
        "capacity.", "found from `costs_row`"),
    "horizon.storage.variable_om": Key("The cost of each MWh that is discharged."),
    "horizon.storage.learning.part": Key('The cost that falls. With `"energy"`, experience is in '
        'MWh. `"both"` needs a `duration`.', '`"both"` with a `duration`, else `"power"`'),
    "horizon.nodes": Key("Each table describes a place with a balance of its own. Its demand is "
        "for electricity, and `[inputs]` fills in the keys that it lacks. A study without nodes "
        "has one, called `system`."),
    "horizon.nodes.technologies": Key("Overrides a technology's keys at this node, or describes a "
        "technology that only this node has."),
    "horizon.nodes.storage": Key("Overrides or describes a store at this node."),
    "horizon.nodes.carriers": Key("Overrides the demand for a carrier at this node."),
    "horizon.nodes.converters": Key("Overrides or describes a converter at this node."),
    "horizon.nodes.markets": Key("Overrides or describes a market at this node."),
    "horizon.lines": Key("Each table describes a line between two nodes, which carries up to its "
        "capacity in either direction."),
    "horizon.lines.from": Key("The node at which the line starts."),
    "horizon.lines.to": Key("The node at which the line ends."),
    "horizon.lines.length": Key("The length of the line, for a row of the cost table that is "
        "priced by the km.", unit="km"),
    "horizon.lines.costs_row": Key("The line's row in the cost table."),
    "horizon.carriers": Key("Each table adds a balance at every node, beside that of electricity. "
        "A carrier inherits no demand from `[inputs]`."),
    "horizon.carriers.unit": Key("A unit in which the carrier's amounts and costs are "
        '[also given](components.md#a-carriers-own-unit), as in `{ name = "kg", kwh = 33.33 }`.'),
    "horizon.carriers.unit.name": Key("One word, which ends the names of those outputs."),
    "horizon.carriers.unit.kwh": Key("The energy of one such unit.", unit="kWh"),
    "horizon.converters": Key("Each table describes a plant that turns one carrier into others, at "
        "every node. Its size, costs and emissions refer to its input. Cost tables and fleets do "
        "not fill it in, because they often refer to the output."),
    "horizon.converters.from": Key("The carrier that the converter takes.", "required"),
    "horizon.converters.to": Key("The MWh of each carrier for each MWh taken, as in "
        "`{ heat = 2.5 }`. A negative number is a second input. The first output is the main "
        "product.", "required"),
    "horizon.converters.variable_om": Key("The running cost for each MWh of input."),
    "horizon.converters.emission_factor": Key("The CO2 that is emitted for each MWh of input."),
    "horizon.markets": Key("Each table describes a market at every node, in which the system buys "
        "or sells at given prices."),
    "horizon.markets.price": Key("The price at which the system both buys and sells.",
        "required without `buy_price` or `sell_price`"),
    "horizon.markets.capacity": Key("The most that is traded in either direction.", "no limit"),
    "horizon.contracts": Key("Each table describes [a contract](components.md#contracts) that "
        "pays the difference between its own price and a market's."),
    "horizon.contracts.technologies": Key("The technologies and converters whose generation the "
        "contract covers."),
    "horizon.contracts.negative_prices": Key("Whether the contract pays in steps whose market "
        "price is below zero."),
    "horizon.contracts.market": Key("The market against whose price the contract is settled.",
        "the only one for the carrier"),
    "horizon.*.degradation": Key("The share of its availability that a plant loses with each year "
        "of [its age](components.md#ageing). A store loses energy capacity, and keeps its power."),

    # Planning
    "horizon.*.can_retire": Key("Lets the plants [close early](planning.md#retirement), for good. "
        "That saves their fixed O&M, but not their annuity.", "`false`"),
    "horizon.unit_commitment": Key('`"integer"` allows only whole units of each `unit_size`, and '
        "makes the LP [a MILP](planning.md#unit-commitment).", '`"linear"`'),
    "horizon.reserves": Key("Each table describes [an operating reserve]"
        "(planning.md#operating-reserves), which is held in every step."),
    "horizon.reserves.providers": Key("The technologies, stores and converters that may hold it.",
        "all that give electricity"),
    "horizon.reserves.nodes": Key("The nodes whose demand, generation and providers count.", "all"),
    "horizon.reserves.direction": Key("Whether providers must be able to raise their output, or "
        "to lower it."),
    "horizon.flexibility": Key("Each table describes [demand that can wait]"
        "(planning.md#flexible-demand), at every node that has such demand."),
    "horizon.flexibility.carrier": Key("The carrier whose demand can wait.",
        "the only one demanded, else electricity"),
    "horizon.flexibility.nodes": Key("The nodes at which it can.", "all"),
    "horizon.limits": Key("Each table puts [a limit](limits.md) on a weighted sum. It lists "
        "`terms`, or has the keys of a single term itself."),
    "horizon.limits.technologies": Key("One name or several, of any kind of component that has the "
        "quantity.", "all, for emissions, investment and trade"),
    "horizon.limits.nodes": Key("The nodes that count. A line counts if either of its ends does.",
        "all"),
    "horizon.limits.carrier": Key("The carrier whose energy counts.", "the main product"),
    "horizon.limits.quantity": Key("[What is added up](limits.md#quantities), such as "
        '`"capacity"`, `"generation"` or `"investment"`.', "required without `terms`"),
    "horizon.limits.terms": Key("A list of the terms whose weighted sum is bounded. The shadow "
        "price of such a limit counts in `revenue`."),
    "horizon.limits.terms.quantity": Key("[What is added up](limits.md#quantities). A share cannot "
        "be a term."),
    "horizon.limits.terms.technologies": Key("As for a limit of one term."),
    "horizon.limits.terms.nodes": Key("As for a limit of one term.", "all"),
    "horizon.limits.terms.carrier": Key("As for a limit of one term. Demand takes that of the "
        "other terms.", "the main product"),
    "horizon.limits.each": Key('`"node"` makes one such limit at every node that it touches.'),
    "horizon.limits.sense": Key('`"at most"`, `"at least"` or `"exactly"`. `"<="`, `">="`, `"max"` '
        'and `"min"` will do too. A share must give its sense.', '`"at most"`'),
    "horizon.limits.per": Key('`"step"`, `"day"`, `"month"`, `"year"`, or `"horizon"` for the sum '
        "over all years.", '`"year"`'),
    "horizon.limits.bound": Key("The limit. It can be varied, and can go by year unless it is on "
        "the horizon. On steps, days or months it may be a series, or twelve numbers for the "
        "months.", unit="that of `quantity`"),

    # A horizon study of a PyPSA network
    "network.network": Key("The [PyPSA network](pypsa.md): a NetCDF file, a CSV folder, or in "
        "Python a `pypsa.Network`."),
    "network.relax": Key("The features that are not modelled, and that the study may run without, "
        'as in `["committable"]`.'),
    "network.network_scenario": Key("Runs one of the network's scenarios alone."),
    "network.window": Key("The days of the snapshots to use. They are weighted to stand for all "
        "the snapshots of their period.", "all"),
    "network.step_hours": Key("Averages the snapshots over longer steps."),
    "network.unit_commitment": Key('`"linear"` lets committable units be on in part, as '
        "`linearized_unit_commitment` does in PyPSA.", '`"integer"`'),
    "network.inputs": Key("Scales on all the loads and components, and values for the whole "
        "system. A more specific table replaces a scale here, and does not multiply it."),
    "network.inputs.rate": Key("Turns the `capex` of the plants and stores that the study adds "
        "into an annual cost.", "none"),
    "network.technologies": Key("Each table is named after a carrier, and changes all the "
        "components of that carrier."),
    "network.technologies.set": Key("[Sets attributes](pypsa.md#setting-an-attribute) by PyPSA's "
        "names, as in `{ efficiency = 0.62 }`."),
    "network.technologies.can_retire": Key("Lets the generators and links [close early]"
        "(planning.md#retirement), which saves their `fom_cost`.", "`false`"),
    "network.nodes": Key("Each table is named after a bus, and changes what is at that bus."),
    "network.nodes.set": Key("Sets attributes of the bus, or else of its loads, or else of all "
        "its other components."),
    "network.nodes.technologies": Key("Changes the components of one carrier at this bus. A link "
        "or a line is at its `bus0`. With a new name, it [adds a plant](pypsa.md#adding-a-plant), "
        "which takes the keys of a horizon study's technology."),
    "network.nodes.storage": Key("Each table adds a store at this bus."),
    "network.limits": Key("A table that is named after one of the network's global constraints "
        "has only a `bound`. Any other is [a new limit](limits.md)."),
    "network.limits.bound": Key("Replaces the `constant` of a global constraint, or bounds a new "
        "limit as in any horizon study.", unit="that of the limit"),
}
# fmt: on
