"""Everything that a simulation of the river model reports, declared once."""

from jade.models.model import Quantity

_ARC = ("from", "to", "block")
QUANTITIES = (
    Quantity("storage", ("reservoir",), "Mm³", "Storage at the end of the week"),
    Quantity("stored_energy", (), "MWh", "National storage at the end of the week"),
    Quantity("water_value", ("reservoir",), "$/MWh", "The marginal value of water"),
    Quantity("price", ("node", "block"), "$/MWh", "The marginal cost of demand"),
    Quantity("cost", ("kind",), "$", "The week's cost, by kind"),
    Quantity("generation", ("source",), "MWh", "By kind, and thermal by fuel. `surplus` takes off what was not needed"),
    Quantity(
        "consumption", ("use",), "MWh", "Demand, losses, charging and pumping. Less shortage, it equals generation"
    ),
    Quantity(
        "curtailment",
        ("source", "block"),
        "MW",
        "What a farm could have given besides, or a node's surplus",
        positive_part=True,
    ),
    Quantity("shortage", (), "MWh", "All load that was shed"),
    Quantity("spilled_energy", ("block",), "MWh", "Spill times the station's specific power", adds_up=True),
    Quantity("inflow", ("site",), "cumecs", "Inflow"),
    Quantity("inflow_make_up", ("site",), "cumecs", "Water bought to offset a negative autoregressive inflow"),
    Quantity("emissions", ("station", "block"), "t", "Carbon dioxide", adds_up=True),
    Quantity("thermal_output", ("station", "block"), "MW", "Thermal dispatch"),
    Quantity("hydro_output", ("station", "block"), "MW", "Hydro dispatch"),
    Quantity(
        "station_water_value",
        ("station", "block"),
        "$/MWh",
        "The value of water above a hydro station less that below it, per MWh generated",
    ),
    Quantity("station_energy", ("station",), "MWh", "What a station, farm or battery gave, or a pump drew (under 0)"),
    Quantity("station_revenue", ("station",), "$", "That energy at its node's prices"),
    Quantity("station_cost", ("station",), "$", "Its fuel, carbon and O&M, and a battery's charging"),
    Quantity(
        "station_shadow_margin",
        ("station",),
        "$",
        "For a candidate: the value of the water, stored fuel and constraints that it adds to, less what it uses",
    ),
    Quantity("wind_output", ("station", "block"), "MW", "Wind dispatch"),
    Quantity("solar_output", ("station", "block"), "MW", "Solar dispatch"),
    Quantity("weather_year", (), "year", "Whose weather the week had"),
    Quantity("battery_charging", ("battery", "block"), "MW", "Power drawn"),
    Quantity("battery_discharging", ("battery", "block"), "MW", "Power given"),
    Quantity("pump_power", ("pump", "block"), "MW", "Power drawn"),
    Quantity("pump_flow", ("pump", "block"), "cumecs", "Water pumped"),
    Quantity("line_flow", _ARC, "MW", "Signed flow on a line"),
    Quantity("lost_load", ("sector", "tranche", "block", "node"), "MW", "Load shed"),
    Quantity("release_flow", _ARC, "cumecs", "Flow through turbines"),
    Quantity("spill_flow", _ARC, "cumecs", "Flow over spillways"),
    Quantity("natural_flow", _ARC, "cumecs", "Flow in rivers and canals"),
    Quantity("flow_over", _ARC, "cumecs", "Flow over an arc's maximum", positive_part=True),
    Quantity("flow_under", _ARC, "cumecs", "Flow under an arc's minimum", positive_part=True),
    Quantity("fuel_storage", ("store",), "TJ", "Fuel at the end of the week"),
    Quantity("fuel_use", ("store",), "TJ", "Fuel burnt"),
    Quantity("fuel_contract", ("store",), "TJ", "Fuel delivered"),
    Quantity("fuel_injection", ("store",), "TJ", "Fuel put into the store", positive_part=True),
    Quantity("fuel_withdrawal", ("store",), "TJ", "Fuel taken out of it", positive_part=True),
    Quantity(
        "fuel_lost", ("store",), "TJ", "Fuel delivered that could be neither burnt nor stored", positive_part=True
    ),
    Quantity(
        "constraint_price",
        ("constraint", "block"),
        "$ per unit",
        "What one more of `BOUND` adds to the cost, per hour if per block. The block of a weekly constraint is `-`",
    ),
    Quantity("constraint_violation", ("constraint", "block"), "as `BOUND`", "How far a soft constraint is broken"),
    Quantity("fuel_value", ("store",), "$/GJ", "The marginal value of stored fuel"),
    Quantity(
        "period_hours", ("period",), "hours", "A period's length. This and those below need a `Simulation resolution`"
    ),
    Quantity("period_price", ("node", "period"), "$/MWh", "The marginal cost of demand"),
    Quantity("period_generation", ("source", "period"), "MW", "As `generation`"),
    Quantity("period_consumption", ("use", "period"), "MW", "As `consumption`"),
    Quantity("period_shortage", ("period",), "MW", "All load that was shed"),
    Quantity("period_battery_charge", ("battery", "period"), "MWh", "What a battery holds at the period's end"),
)
