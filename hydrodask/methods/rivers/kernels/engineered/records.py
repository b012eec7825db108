"""The tables that the engineered kernels read and write, as structured arrays."""

import numpy as np

from hydrodask.config.engineered import MAX_BORES
from hydrodask.hydro.costs import plant as paper
from hydrodask.hydro.turbines import TURBINES
from hydrodask.methods.rivers.kernels.flood import BASIN
from hydrodask.methods.rivers.kernels.records import SEARCH_FIELDS

NEW_COST_ITEMS = ("intake", "spillway", "river_diversion", "road", "contingency", "interest")
COST_ITEMS = (*paper.COST_ITEMS, *NEW_COST_ITEMS)
# The active volume with the level at a quarter, half, three quarters and the top of its range.
CURVE_COLUMNS = ("storage_25_m3", "storage_50_m3", "storage_75_m3", "active_storage_m3")
COLUMNS = (
    *(paper.PLANT.names or ()),
    *(f"{item}_usd" for item in NEW_COST_ITEMS),
    *("net_head_m", "firm_mw", "surplus_usd_year", "design_flood_m3s", "dam_height_m"),
    *("dam_volume_m3", "drawdown_m", *CURVE_COLUMNS, "yield_m3s", "spill_m3s"),
    *("tunnel_km", "steel_bore_m", "bypassed_km"),
)
DESIGN = np.dtype(
    [
        *((name, "f8") for name in (*COLUMNS, "face_m2", "interest_share", "rank")),
        *((name, "i4") for name in ("turbine", "units", "conduits", "fill")),
        ("reservoir_runs", "i4"),  # how many of the footprint's runs are wall and reservoir
        ("level", "i4"),  # which of the heights the wall has, or NO_WALL
        *SEARCH_FIELDS,
    ]
)
NO_WALL = -1

# The design flows tried: those reached on so many days a year.
DESIGN_DAYS = np.array([18.0, 30, 45, 65, 90, 120, 160, 205, 255])
# Active storage in years of the river's mean flow, for which operation is tabulated.
STORAGE_YEARS = np.array(
    [0, 0.001, 0.003, 0.007, 0.015, 0.03, 0.05, 0.08, 0.12, 0.17, 0.24, 0.33, 0.47, 0.7, 1.1, 2]
)
BEST_CASE = len(STORAGE_YEARS)  # one more row, which no storage can beat
AT_DAM, DIVERTED = 0, 1  # all of the river; or what exceeds the environmental flow
# With q the turbined flow and η the turbines' efficiency, the means of: η q; η q × the drawdown's
# share of its range; η q × what the lost head varies with. Then the first and the last of
# those on the day of firm power.
USEFUL, LOWERED, LOST, FIRM, FIRM_LOST = range(5)

_FLOWS, _STORAGES = (2, len(DESIGN_DAYS)), (2, BEST_CASE + 1)
# One series, with its flows as multiples of its mean. The first axis is AT_DAM or DIVERTED.
FLOW_TABLE = np.dtype(
    [
        ("stores", "f4"),  # 0 if no reservoir is operated, and every row is as the first
        ("flood", "f4"),
        ("design_flows", "f4", _FLOWS),
        ("units", "f4", (*_FLOWS, len(TURBINES))),
        ("yields", "f4", _STORAGES),
        ("firm_flows", "f4", _STORAGES),
        ("firm_drawdowns", "f4", _STORAGES),
        ("means", "f4", (*_FLOWS, len(TURBINES), BEST_CASE + 1, FIRM_LOST + 1)),
    ]
)

WALL_DIRECTIONS = (
    *("east-west", "ENE-WSW", "northeast-southwest", "NNE-SSW"),
    *("north-south", "NNW-SSE", "northwest-southeast", "WNW-ESE"),
)
# A wall while it is raised. Its cells have 0 <= a × col + b × row + half < |a| + |b|,
# counted from the node. Heights are above the node.
WALL = np.dtype(
    [
        *BASIN.descr,
        *((name, "i8") for name in ("a", "b", "half")),
        ("ends", "i8", (2, 2)),  # row and column of the last cell on each side
        *((name, "f8") for name in ("base_m", "step_m", "sum_m", "sum_m2")),
    ]
)

# What is known of the dam of one height at one node. Designs that share the dam share this.
DAM = np.dtype(
    [
        ("walls_usd", "f8", (len(WALL_DIRECTIONS),)),  # infinite where none can hold water
        ("least_usd", "f8"),  # the least of those before any flood
        *((name, "f8") for name in ("volume_m3", "flooded_km2", *paper.TAKEN_COLUMNS)),
        *((name, "f8") for name in (*CURVE_COLUMNS, "wall_m", "face_m2", "face_m3")),
        *((name, "i4") for name in ("wall_cells", "reservoir_cells", "first_run", "stop_run")),
        *((name, "i2") for name in ("outcome", "exclusion", "axis")),
        ("surveyed", "?"),
        ("flooded", "?"),
    ]
)

# What the terrain allows between an intake and a powerhouse.
ROUTE = np.dtype(
    [
        ("pipe_loss_m", "f8"),  # the most friction that keeps a pipe under its grade line; or < 0
        ("covered_share", "f8"),  # of the length, with ground high enough for a tunnel
        ("exposed_head_m", "f8"),  # the mean depth of the rest below the intake's river bed
        ("steel_usd", "f8", (MAX_BORES,)),  # scratch: the steel of a tunnel, for each bore
        ("steel_loss_m", "f8", (MAX_BORES,)),
    ]
)

# A design that is still to be tried, and a rank that it cannot exceed.
OPTION = np.dtype([("bound", "f8"), ("intake", "i4"), ("level", "i2"), ("size_class", "i2")])
