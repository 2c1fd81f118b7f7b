"""The table of options, from which schemas, signatures, messages and the manual are made.

An option is a key that holds a number, or something built of numbers. To add one, add a row here
and run ``python -m docs.write_keys``. A row names the groups of keys that have the option, and each
table of a study is made of some of these groups:

    group          the tables that have it
    marginal       the function `marginal_cost`, and everything that has the group `plant`
    plant          every function of a plant, and a plant study
    study          a plant study, and the functions whose `Metric` needs the option
    loan, curve    a plant's `loan` table, and its `learning` table

    asset          in a horizon study, everything that can be built; all inherit it from [inputs]
    investment     everything that can be built; only technologies inherit it from [inputs]
    size           everything that can be built, but not [inputs]
    running        technologies and [inputs]
    load           nodes, carriers and [inputs]
    system         [inputs] alone
    project        [inputs] alone, for the finance of the whole system
    operation      technologies and converters
    generator, converter, store, line, market    that kind of component alone
    firm           technologies, stores and converters
    committed      technologies and converters
    modular        everything that can be built
    margin         nodes and [inputs]
    reserve, flexibility, term, contract, dispatch    a table of that kind alone
    simulation, standard    the table `reliability`, and its `target`
    learner        the `learning` table of a technology, a converter or a store
    store_learner  the `learning` table of a store alone

    scaled         with a network, [inputs] and the tables of its carriers
    scaled_load    with a network, [inputs] and the tables of its buses
    constraint     with a network, the tables of its global constraints
    network        with a network, [inputs] alone
"""

from sweep.vocabulary.quantities import Form, Option, Quantity

NUMBER, BY_YEAR, PATH, SERIES, SHARES, BY_NAME, VINTAGES, WORD = Form

_FRACTION = Quantity("fraction", 0, 1)
_BELOW_ONE = Quantity("fraction", 0, 1, below=True)
_RATE = Quantity("fraction/year", -1, 1, above=True, doubtful=1)
_TREND = Quantity("fraction/year", -1, 1, above=True, doubtful=0.5)
_EFFICIENCY = Quantity("fraction", 0, 1, above=True)
_PRICE = Quantity("money/MWh")
_PER_KW = Quantity("money/kW", 0)
_PER_KW_YEAR = Quantity("money/kW/year", 0)
_YEAR = Quantity("year", 1, 9999, whole=True)
_MW = Quantity("MW", 0)
_EMBODIED = Quantity("t/MW")
# No plant comes near 10 t/MWh, so this catches most figures that were given in kg.
_OTHER_FACTOR = Quantity("t/MWh", -10, 10)
# Purchases that removed CO2 could be raised at will, by selling them again.
_OF_PURCHASES = Quantity("t/MWh", 0, 10)
_LEARNING_RATE = Quantity("fraction", -1, 1, above=True, below=True)
_EXPERIENCE = Quantity("MW", 0, above=True)
_STOCK = Quantity("any unit", 0, above=True)

# fmt: off
OPTIONS: dict[str, Option] = {
    # A plant
    "rate": Option(_RATE, "discount rate", study=NUMBER, asset=NUMBER, network=NUMBER,
        default="required",
        meaning="The real discount rate."),
    "lifetime": Option(Quantity("years", 0, above=True, infinite=True),
        plant=BY_YEAR, asset=BY_YEAR, default="required",
        meaning="How long a plant runs. It may be fractional."),
    "capacity": Option(_MW, plant=NUMBER, size=BY_YEAR, market=PATH, default="1",
        meaning="The plant's size. It scales the NPV, the debt and the cash flows, but not the "
                "LCOE."),
    "capacity_factor": Option(_FRACTION, plant=SERIES, running=SERIES, converter=SERIES,
        default="required",
        meaning="The mean output in the first year, as a share of the capacity."),
    "full_load_hours": Option(Quantity("hours/year", 0, 8760), "full-load hours",
        instead_of="capacity_factor", plant=PATH, running=PATH, converter=PATH,
        meaning="The yearly output divided by the capacity: 8760 × `capacity_factor`."),
    "price": Option(_PRICE, study=SERIES, market=SERIES,
        meaning="What the plant earns for each MWh. With a time series, it earns its market "
                "value."),
    "capex": Option(_PER_KW, "investment cost", plant=BY_YEAR, investment=BY_YEAR,
        default="required",
        meaning="The investment cost."),
    "annual_capex": Option(_PER_KW_YEAR, "annual capital cost",
        instead_of="capex", plant=BY_YEAR, investment=BY_YEAR,
        meaning="The investment cost as a yearly payment, with its financing included."),
    "fixed_om": Option(_PER_KW_YEAR, "fixed O&M", plant=PATH, investment=BY_YEAR, default="0",
        meaning="The fixed cost of operation and maintenance."),
    "fixed_om_share": Option(Quantity("fraction of capex/year", 0, 1, doubtful=0.5), "fixed O&M",
        instead_of="fixed_om", needs="capex", plant=BY_YEAR, investment=BY_YEAR,
        meaning="The fixed cost of operation and maintenance, as a share of `capex`."),
    "variable_om": Option(_PRICE, "variable O&M",
        marginal=PATH, running=SERIES, converter=SERIES, store=SERIES, default="0",
        meaning="The cost of operation and maintenance for each MWh of output."),
    "fuel_price": Option(Quantity("money/MWh thermal"), marginal=PATH, running=SERIES, default="0",
        meaning="The price of the fuel, which is divided by the efficiency."),
    "efficiency": Option(_EFFICIENCY, marginal=BY_YEAR, running=BY_YEAR, default="1",
        meaning="The MWh of output from each MWh of fuel."),
    "fuel_price_mmbtu": Option(Quantity("money/MMBtu"), "fuel price",
        instead_of="fuel_price", needs="heat_rate efficiency", marginal=PATH,
        meaning="The price of the fuel in US units. It needs `heat_rate` or `efficiency`."),
    "heat_rate": Option(Quantity("MMBtu/MWh", 0), instead_of="efficiency", marginal=BY_YEAR,
        meaning="The fuel that is burnt for each MWh of output, in US units."),
    "carbon_price": Option(Quantity("money/t"), marginal=PATH, running=PATH, converter=PATH,
        market=PATH, network=PATH, default="0",
        meaning="The price that is paid for each tonne of CO2 emitted."),
    "emission_factor": Option(Quantity("t/MWh"),
        marginal=BY_YEAR, running=BY_YEAR, converter=BY_YEAR, default="0",
        meaning="The CO2 that is emitted for each MWh of output."),
    "co2_intensity": Option(Quantity("t/MWh thermal"), "CO₂ intensity",
        instead_of="emission_factor", marginal=BY_YEAR, running=BY_YEAR,
        meaning="The CO2 that is emitted for each MWh of fuel, which is divided by the "
                "efficiency."),
    # A plant's cash flows and finance
    "build_year": Option(_YEAR, plant=NUMBER,
        meaning="The first calendar year of operation. Without it, the years of `by_year` count "
                "from 1."),
    "construction_years": Option(Quantity("years", 0, 100, whole=True), "construction time",
        needs="capex", plant=NUMBER,
        meaning="Spreads the capex evenly over this many years, the last of which is year 0."),
    "construction_schedule": Option(_FRACTION,
        instead_of="construction_years", needs="capex", plant=SHARES,
        meaning="The share of the capex that is spent in each year up to year 0, earliest "
                "first."),
    "construction_factor": Option(Quantity("factor", 0, above=True),
        instead_of="construction_years construction_schedule", needs="capex", plant=NUMBER,
        default="1",
        meaning="Multiplies the capex, to account for interest during construction."),
    "replacement_cost": Option(_PER_KW, needs="replacement_interval", plant=NUMBER, default="0",
        meaning="The cost of a part that wears out, such as an inverter."),
    "replacement_interval": Option(Quantity("years", 1, 1000, whole=True),
        acts_on="replacement_cost", plant=NUMBER,
        meaning="The time between replacements. None is made at the end of the lifetime."),
    "decommissioning": Option(Quantity("money/kW"), plant=NUMBER, default="0",
        meaning="The cost at the end of the lifetime. A negative cost is a salvage value."),
    "degradation": Option(Quantity("fraction/year", 0, 1, below=True, doubtful=0.2), plant=NUMBER,
        generator=NUMBER, converter=NUMBER, store=NUMBER, default="0",
        meaning="The share of its output that the plant loses each year, from year 2."),
    "price_escalation": Option(_TREND, plant=NUMBER, default="0",
        meaning="The real growth of `price`, from year 2."),
    "fuel_escalation": Option(_TREND, acts_on="fuel_price fuel_price_mmbtu", plant=NUMBER,
        default="0",
        meaning="The real growth of the fuel price, from year 2."),
    "om_escalation": Option(_TREND, "O&M escalation",
        acts_on="fixed_om fixed_om_share variable_om", plant=NUMBER, default="0",
        meaning="The real growth of fixed and variable O&M, from year 2."),
    "debt_share": Option(_FRACTION, instead_of="rate", study=NUMBER,
        meaning="The share of debt in the WACC. With `debt_rate` and `equity_rate` it gives a "
                "real WACC after tax, which is used as the discount rate. It borrows nothing: "
                "`loan` does."),
    "debt_rate": Option(_RATE, instead_of="rate", study=NUMBER,
        meaning="The nominal cost of debt in the WACC."),
    "equity_rate": Option(_RATE, instead_of="rate", study=NUMBER,
        meaning="The nominal cost of equity in the WACC. It also discounts `equity_npv`."),
    "inflation": Option(_TREND, plant=NUMBER, project=NUMBER, default="0",
        meaning="Turns real money into nominal money. It erodes depreciation and the payments "
                "on a loan."),
    "tax_rate": Option(_BELOW_ONE, plant=NUMBER, project=NUMBER, default="0",
        meaning="The tax on the profit."),
    "depreciation": Option(_FRACTION, needs="capex", plant=SHARES, asset=SHARES,
        meaning='How the capex is written off: `"macrs-5"`, `"macrs-7"`, `"macrs-15"`, '
                "`\"macrs-20\"`, `\"straight-N\"` for N years, or each year's share."),
    "investment_credit": Option(_FRACTION, needs="capex", plant=BY_YEAR, asset=BY_YEAR, default="0",
        meaning="A tax credit, as a share of the capex."),
    "production_credit": Option(_PRICE, plant=NUMBER, running=NUMBER, converter=NUMBER, default="0",
        meaning="A tax credit for each MWh of the first ten years."),
    "credit_year": Option(Quantity("years", 0, 100, whole=True), "year of the investment credit",
        acts_on="investment_credit", plant=NUMBER, project=NUMBER, default="0",
        meaning="The year in which `investment_credit` is paid, at its nominal amount."),
    "tax_losses": Option(Quantity(""), plant=WORD, project=WORD, default='`"refund"`',
        meaning='With `"refund"`, the tax on a loss is paid back in the same year. With '
                '`"carry_forward"`, the loss is set against later profits.'),
    "loan.rate": Option(_RATE, "loan rate", needs="capex", loan=NUMBER, default="required",
        meaning="The nominal rate of interest."),
    "loan.years": Option(Quantity("years", 1, 100, whole=True), "loan term", loan=NUMBER,
        default="required",
        meaning="The term of the loan."),
    "loan.share": Option(_FRACTION, "loan share", loan=NUMBER, default="required",
        meaning="The share of the capex, including any `construction_factor`, that is borrowed."),
    "loan.amount": Option(Quantity("money", 0), "loan amount", instead_of="loan.share", loan=NUMBER,
        meaning="The debt itself, for the whole capacity."),
    "loan.repayment": Option(Quantity(""), loan=WORD, default='`"level"`',
        meaning='`"level"` gives equal payments, and `"principal"` repays equal parts of the '
                "principal."),
    "loan.dscr": Option(Quantity("factor", 0, above=True), "cover ratio",
        instead_of="loan.repayment", replaces="loan.share loan.amount", needs="price", loan=NUMBER,
        meaning="The debt service cover ratio of a sculpted loan: each year's payment is that "
                "year's earnings divided by this ratio. With `share` or `amount` in the same "
                "table, the debt is the lesser of the two."),
    "loan.sized": Option(Quantity(""), loan=WORD, default='`"each_draw"`',
        meaning='With `"once"`, the debt and its schedule are set for the median of each random '
                'input, and are the same in every draw. With `"each_draw"`, they follow the '
                "draw."),
    # A plant's life-cycle emissions
    "materials": Option(Quantity("t/MW", 0), instead_of="embodied_emissions", study=BY_NAME,
        meaning="The mass of each material in the plant, as in `{ steel = 50 }`."),
    "material_factors": Option(Quantity("t/t"), study=BY_NAME,
        meaning="The CO2 that is emitted in making a tonne of each material."),
    "processing": Option(_EMBODIED, instead_of="embodied_emissions", study=NUMBER, default="0",
        meaning="The CO2 that is emitted in turning the materials into a plant."),
    "installation": Option(_EMBODIED, instead_of="embodied_emissions", study=NUMBER, default="0",
        meaning="The CO2 that is emitted in installing the plant."),
    "embodied_emissions": Option(_EMBODIED, study=NUMBER,
        meaning="All the CO2 that is emitted in building the plant."),
    "operating_emissions": Option(Quantity("t/MW/year"), study=NUMBER, default="0",
        meaning="The CO2 that is emitted each year whatever the output, as by maintenance."),
    "grid_emission_factor": Option(_OTHER_FACTOR, study=NUMBER,
        meaning="The emissions of the electricity that the plant displaces, for "
                "`emissions_payback`."),
    "reference_lcoe": Option(_PRICE, "reference LCOE", study=NUMBER,
        meaning="The LCOE of the plant against which `abatement_cost` is measured, if no "
                "technology is the `reference`."),
    "reference_emission_factor": Option(_OTHER_FACTOR, study=NUMBER,
        meaning="The emissions of the plant whose LCOE is `reference_lcoe`."),
    # Learning, in functions and on a plant's given curve
    "learning_rate": Option(_LEARNING_RATE,
        meaning="The fall in cost for each doubling of experience."),
    "experience": Option(_EXPERIENCE,
        meaning="The cumulative production of a technology."),
    "learning.rate": Option(_LEARNING_RATE, curve=NUMBER, default="required",
        meaning="The fall in cost for each doubling of experience."),
    "learning.exponent": Option(Quantity("factor"), instead_of="learning.rate", curve=NUMBER,
        meaning="The exponent γ of the curve. The learning rate is 1 − 2^−γ."),
    "learning.floor": Option(Quantity("as capex", 0), curve=NUMBER, default="0",
        meaning="The part of the capex that never falls."),
    "learning.initial_experience": Option(_EXPERIENCE, curve=NUMBER, default="required",
        meaning="The experience at which the plant's given capex holds."),
    "learning.experience": Option(_EXPERIENCE, curve=BY_YEAR, default="required",
        meaning="The experience when the plant is built."),
    "learning.research_rate": Option(_LEARNING_RATE, curve=NUMBER,
        meaning="The fall in cost for each doubling of knowledge, on a curve with two factors."),
    "learning.initial_knowledge": Option(_STOCK, curve=NUMBER,
        meaning="The stock of knowledge at which the plant's given capex holds."),
    "learning.knowledge": Option(_STOCK, curve=BY_YEAR,
        meaning="The stock of knowledge when the plant is built."),
    # A power system
    "demand": Option(_MW, load=SERIES, default="0",
        meaning="The load that must be served in each step."),
    "demand_scale": Option(Quantity("factor", 0), load=PATH, scaled_load=PATH, default="1",
        meaning="Multiplies the demand. Use it to vary a time series, or to give the series a "
                "path."),
    "demand_growth": Option(_TREND, load=NUMBER, default="0",
        meaning="The growth of the demand, compounded from `years.first`."),
    "value_of_lost_load": Option(Quantity("money/MWh", 0), load=PATH,
        meaning="The cost of demand that is not served. Without it, all demand must be met."),
    "co2_budget": Option(Quantity("t", infinite=True), "CO₂ budget", system=NUMBER,
        network=NUMBER, default="no limit",
        meaning="The most CO2 that may be emitted over the whole horizon."),
    "co2_cap": Option(Quantity("t/year", infinite=True), "CO₂ cap", system=PATH, network=PATH,
        default="no limit",
        meaning="The most CO2 that may be emitted in each year."),
    "cost_slack": Option(Quantity("fraction", 0, doubtful=1), "cost slack", system=NUMBER,
        network=NUMBER,
        meaning="How much more than the cheapest plan the `alternatives` may cost, as a share "
                "of its cost."),
    "weather_year": Option(_YEAR, system=NUMBER, study=NUMBER,
        meaning='The calendar year of the time series to use. `"all"` and `{ choice = "all" }` '
                "stand for every whole year that they have. It may be drawn `each_year`."),
    "foresight_years": Option(Quantity("years", 1, infinite=True, whole=True), "foresight",
        system=NUMBER, default="all years",
        meaning="Gives a rolling horizon. Each period is planned together with those that start "
                "within this many years, and only its own builds are kept. 1 is the same as "
                '`foresight = "myopic"`.'),
    "existing": Option(_MW, "existing capacity", instead_of="capacity", size=VINTAGES,
        meaning="The capacity that is already there, as in `{ 2001 = 500 }`. A year within the "
                "horizon is a build that has been decided. With several nodes, set it in the "
                "nodes' own tables."),
    "min_capacity": Option(_MW, "minimum capacity", instead_of="capacity", size=PATH, default="0",
        meaning="The least capacity that must stand in each year, existing plants included."),
    "max_capacity": Option(Quantity("MW", 0, infinite=True), "maximum capacity",
        instead_of="capacity", size=PATH, default="no limit",
        meaning="The most capacity that may stand in each year, existing plants included."),
    "max_build_rate": Option(Quantity("MW/year", 0, infinite=True), "maximum build rate",
        instead_of="capacity", size=PATH, default="no limit",
        meaning="The most that may be built in a year. A period may build this times its number "
                "of years."),
    "last_build_year": Option(_YEAR, instead_of="capacity", size=NUMBER,
        meaning="Nothing is built after this year."),
    "last_run_year": Option(_YEAR, operation=NUMBER,
        meaning="After this year the plants stand still, but they pay their annual cost to the "
                "end of their lives."),
    "min_output": Option(_FRACTION, "minimum output", operation=SERIES, default="0",
        meaning="The least output in every step, as a share of the capacity. The plant is never "
                "switched off, so no capacity is possible where this is above "
                "`capacity_factor`."),
    "max_ramp": Option(Quantity("fraction/hour", 0, infinite=True), "steepest ramp",
        operation=PATH, default="no limit",
        meaning="The most by which output may rise or fall in an hour, as a share of the "
                "capacity. The last step of a period does not bind the first."),
    "conversion": Option(Quantity("MWh/MWh"), "efficiency",
        meaning="The MWh of a carrier that a converter gives for each MWh that it takes."),
    "resource_limit": Option(Quantity("MWh", 0, infinite=True), generator=NUMBER,
        default="no limit",
        meaning="The most that the technology may generate over the horizon, at all nodes "
                "together. In a node's table, it limits that node alone."),
    "energy_capex": Option(Quantity("money/kWh", 0), "investment cost of energy", store=BY_YEAR,
        meaning="The investment cost of the store's energy capacity."),
    "annual_energy_capex": Option(Quantity("money/kWh/year", 0), "annual capital cost of energy",
        instead_of="energy_capex", store=BY_YEAR,
        meaning="The investment cost of the store's energy capacity, as a yearly payment."),
    "duration": Option(Quantity("hours", 0, above=True), store=BY_YEAR,
        meaning="Ties the energy capacity to the power. Without it, the two are sized apart. It "
                "is needed with `existing` or `capacity`."),
    "charge_efficiency": Option(_FRACTION, store=BY_YEAR, default="1",
        meaning="The share of the charge that reaches the store. Use 0 for a reservoir without "
                "pumps."),
    "discharge_efficiency": Option(_EFFICIENCY, store=BY_YEAR, default="1",
        meaning="The share of what leaves the store that reaches the grid."),
    "standing_loss": Option(Quantity("fraction/hour", 0, 1), store=BY_YEAR, default="0",
        meaning="The share of the stored energy that is lost each hour."),
    "inflow": Option(_MW, store=SERIES, default="0",
        meaning="Power that enters the store from outside, as a river does. What is spilled "
                "counts as `curtailment`."),
    "initial_level": Option(_FRACTION, store=PATH,
        meaning="Each period starts with the store this full, and may end at any level. Without "
                "it, the store ends each period where it began."),
    "reactance": Option(Quantity("any unit", 0, above=True), line=NUMBER,
        meaning="Makes the line obey Kirchhoff's voltage law. Without it, the line's flow is "
                "controlled freely."),
    "length": Option(Quantity("km", 0, above=True),
        meaning="The length of a line, for a row of the cost table that is priced by the km."),
    "losses": Option(_BELOW_ONE, line=BY_YEAR, default="0",
        meaning="The share of the power sent that does not arrive."),
    # Projects
    "buy_price": Option(_PRICE, instead_of="price", market=SERIES,
        meaning="The price at which the system buys. Without `sell_price`, it cannot sell."),
    "sell_price": Option(_PRICE, instead_of="price", market=SERIES,
        meaning="The price at which the system sells. Without `buy_price`, it cannot buy."),
    "buy_fee": Option(Quantity("money/MWh", 0), "fee on purchases", market=SERIES, default="0",
        meaning="What each MWh that is bought costs on top of its price, such as a grid fee."),
    "buy_capacity": Option(_MW, "purchase limit", market=PATH, default="no limit",
        meaning="The most that is bought in any step."),
    "sell_capacity": Option(_MW, "sales limit", market=PATH, default="no limit",
        meaning="The most that is sold in any step."),
    "demand_charge": Option(Quantity("money/kW/month", 0), market=PATH, default="0",
        meaning="What is paid on the highest purchase of each calendar month."),
    "markets.emission_factor": Option(_OF_PURCHASES, market=SERIES, default="0",
        meaning="The CO2 of each MWh that is bought. Sales earn no credit."),
    "purchase_emissions": Option(_OF_PURCHASES, meaning="A market's hourly `emission_factor`."),
    "max_cycles": Option(Quantity("cycles/year", 0), "cycle limit", store=PATH, default="no limit",
        meaning="A year's discharge, measured at the grid, is at most this times the energy "
                "capacity."),
    "min_level": Option(_FRACTION, "minimum level", store=PATH, default="0",
        meaning="The share of the energy capacity that must stay in the store."),
    "contracts.price": Option(_PRICE, "contract price", contract=PATH, default="required",
        meaning="The real price that the contract guarantees, also called its strike price."),
    "contracts.share": Option(_FRACTION, "share under contract", contract=PATH, default="1",
        meaning="The share of its technologies' generation that the contract covers."),
    "contracts.years": Option(Quantity("years", 0, infinite=True, whole=True), "contract term",
        contract=NUMBER, default="all years",
        meaning="For how many years the contract runs: from `years.first`, or for plants that are "
                "all `existing`, from the year in which each was built."),
    # Planning
    "reserve_margin": Option(Quantity("fraction", -1, doubtful=1), margin=PATH,
        meaning="Firm capacity must exceed the peak demand for electricity by this share: that of "
                "the system in `[inputs]`, and that of the node in a node's table."),
    "capacity_credit": Option(_FRACTION, firm=PATH, default="`capacity_factor`, or 1",
        meaning="The share of the capacity that counts as firm in a `reserve_margin`. A store, or "
                "a plant that follows a time series, must state it. A converter counts times its "
                "efficiency."),
    "start_cost": Option(Quantity("money/MW", 0), committed=PATH, default="0",
        meaning="The cost of each MW that is brought online."),
    "min_stable": Option(_FRACTION, "minimum stable output", committed=PATH, default="0",
        meaning="The least output, as a share of the capacity that is online."),
    "min_up_hours": Option(Quantity("hours", 0, 8760), "minimum up time", committed=NUMBER,
        default="0", meaning="What is started stays online for this long."),
    "min_down_hours": Option(Quantity("hours", 0, 8760), "minimum down time", committed=NUMBER,
        default="0", meaning="What is stopped stays offline for this long."),
    "unit_size": Option(Quantity("MW", 0, above=True), modular=NUMBER,
        meaning='The size of one unit. With `unit_commitment = "integer"`, only whole units are '
                "built, retired and brought online. With `outage_rate`, each fails by itself."),
    "outage_rate": Option(_BELOW_ONE, modular=PATH, default="0",
        meaning="The share of the time in which a unit is on forced outage. The LP takes that "
                "share off its availability, and `reliability` draws the outages. It needs "
                "`unit_size`."),
    "repair_hours": Option(Quantity("hours", 0, above=True), "time to repair", modular=PATH,
        meaning="The mean length of a forced outage, which must be at least a step."),
    "reliability.draws": Option(Quantity("years", 1, 1e9, whole=True), "simulated years",
        simulation=NUMBER, default="1,000",
        meaning="The years of outages that are simulated, in each weather year."),
    "target.lole": Option(Quantity("hours/year", 0, 8760), "standard for LOLE", standard=PATH,
        meaning="The most hours with a shortfall that may be expected in a year."),
    "target.eue": Option(Quantity("MWh/year", 0), "standard for unserved energy", standard=PATH,
        meaning="The most unserved energy that may be expected in a year, in place of `lole`."),
    "reserves.amount": Option(_MW, "reserve", reserve=SERIES, default="0",
        meaning="The part of the reserve that depends on neither demand nor generation."),
    "reserves.demand_share": Option(_FRACTION, reserve=PATH, default="0",
        meaning="The share of each step's demand for electricity that is held in reserve."),
    "reserves.generation_share": Option(_FRACTION, reserve=BY_NAME,
        meaning="The share of a technology's generation that is held in reserve, as in "
                "`{ wind = 0.1 }`."),
    "reserves.hours": Option(Quantity("hours", 0), reserve=NUMBER, default="1",
        meaning="For how long a store must be able to deliver its reserve."),
    "flexibility.share": Option(_FRACTION, flexibility=SERIES, default="required",
        meaning="The share of each step's demand that can be put off."),
    "flexibility.hours": Option(Quantity("hours", 0, 8760, above=True), flexibility=PATH,
        default="required",
        meaning="No more is owed than the flexible demand of this many hours, the current step "
                "included."),
    "flexibility.capacity": Option(Quantity("MW", 0, infinite=True), flexibility=PATH,
        default="no limit", meaning="The most power with which demand is made up, at each node."),
    "flexibility.variable_om": Option(Quantity("money/MWh", 0), "cost of waiting", flexibility=PATH,
        default="0", meaning="The cost of each MWh that is put off."),
    "dispatch.look_ahead": Option(Quantity("hours", 0, above=True, infinite=True), "look-ahead",
        dispatch=NUMBER, default="required", meaning="The hours that each window optimises."),
    "dispatch.keep": Option(Quantity("hours", 0, above=True, infinite=True), "hours kept",
        dispatch=NUMBER, default="`look_ahead`",
        meaning="The hours of each window that are carried out, before the next is planned."),
    "terms.weight": Option(Quantity("factor"), term=PATH, default="1",
        meaning="Multiplies the term. It may be negative."),
    "bound_on_power": Option(Quantity("MW"), meaning="The bound of a limit on each step."),
    "bound_on_energy": Option(Quantity("MWh"), meaning="The bound of a limit on days or months."),
    # A network
    "capex_scale": Option(Quantity("factor", 0), "scale on investment cost", scaled=BY_YEAR,
        default="1",
        meaning="Multiplies `capital_cost` or `overnight_cost`, but not `fom_cost`."),
    "marginal_cost_scale": Option(Quantity("factor", 0), "scale on marginal cost", scaled=PATH,
        default="1",
        meaning="Multiplies `marginal_cost`."),
    "availability_scale": Option(Quantity("factor", 0), "scale on availability", scaled=PATH,
        default="1",
        meaning="Multiplies `p_max_pu`, `s_max_pu` or `e_max_pu`, and a `p_min_pu` that is "
                "never above 0. The product is not capped at 1."),
    "max_capacity_scale": Option(Quantity("factor", 0), "scale on maximum capacity",
        scaled=BY_YEAR, default="1",
        meaning="Multiplies `p_nom_max`, `s_nom_max` or `e_nom_max`."),
    "bound": Option(Quantity("any unit", infinite=True), constraint=NUMBER, default="required",
        meaning="Replaces the `constant` of the global constraint."),
    # The `learning` tables of a horizon study, in which experience comes from the plan's builds
    "endogenous.rate": Option(_BELOW_ONE, learner=NUMBER, default="required",
        meaning="The fall in cost for each doubling of experience."),
    "endogenous.exponent": Option(Quantity("exponent", 0, 10), learner=NUMBER,
        meaning="The exponent γ of the curve, in place of `rate`. The learning rate is 1 − "
                "2^−γ."),
    "endogenous.floor": Option(Quantity("money/kW or money/kW/year", 0), learner=NUMBER,
        default="0",
        meaning="The part of the cost that never falls, in the unit of the technology's `capex` "
                "or `annual_capex`."),
    "endogenous.experience": Option(_EXPERIENCE, learner=NUMBER, default="required",
        meaning="The experience at the start, existing plants included."),
    "endogenous.outside_experience": Option(_MW, learner=PATH, default="0",
        meaning="The cumulative builds in the rest of the world, on top of `experience`. It is "
                "usually given by year, starting from 0."),
    "endogenous.knowledge": Option(_STOCK, learner=PATH,
        meaning="A stock of knowledge, usually by year, for a curve with two factors."),
    "endogenous.initial_knowledge": Option(_STOCK, learner=NUMBER, default="the first year's",
        meaning="The stock of knowledge at which the technology's given cost holds."),
    "endogenous.research_rate": Option(_BELOW_ONE, learner=NUMBER,
        meaning="The fall in cost for each doubling of `knowledge`."),
    "endogenous.energy_floor": Option(Quantity("money/kWh or money/kWh/year", 0),
        store_learner=NUMBER, default="0",
        meaning="The part of `energy_capex` or `annual_energy_capex` that never falls."),
}
# fmt: on

# The unit and range of each option that holds one number, by the name that functions, grids and
# files know it by. The options of inner tables, such as `loan.rate`, are not among them.
QUANTITIES = {
    name: option.quantity
    for name, option in OPTIONS.items()
    if "." not in name and not {SHARES, BY_NAME, WORD}.intersection(option.forms.values())
}


def options_in(*groups: str) -> dict[str, Form]:
    """Return the options of these groups in the table's order, each with its form in the group."""
    return {
        name: option.forms[group]
        for name, option in OPTIONS.items()
        for group in groups
        if group in option.forms
    }


# The outputs of which more is better. A case misses a threshold on one by falling below it.
GAINS = ("npv", "roi", "equity_irr", "equity_npv", "min_dscr")
# The thresholds that hold unless a study sets its own: an NPV below zero is a loss.
THRESHOLDS = {"npv": 0.0, "equity_npv": 0.0}
