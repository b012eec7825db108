"""The tables that kernels read and write, as structured arrays."""

from enum import IntEnum

import numpy as np

from hydrodask.hydro.costs.plant import PLANT

# A reach within one block's network. Its cells are cells[first:stop], from the upstream end.
REACH = np.dtype(
    [
        ("reach_id", "i8"),
        ("number", "i4"),  # depth-first from the outlets, over the whole study
        ("last_upstream", "i4"),  # the reaches upstream are those numbered up to this
        ("down", "i4"),  # index of the next reach downstream, or -1
        ("main_up", "i4"),  # index of the branch upstream with the largest drainage area, or -1
        ("first", "i4"),
        ("stop", "i4"),
    ]
)

# A place on a river. Sorted by reach number and then upstream, so what lies upstream follows it.
RIVER_NODE = np.dtype(
    [
        ("site_id", "i8"),
        ("reach", "i4"),
        ("cell", "i4"),
        ("row", "i4"),
        ("col", "i4"),
        ("elevation_m", "f8"),
    ]
)

# A node to build at, with what the layers say there.
SITE = np.dtype(
    [
        ("node", "i8"),
        ("grid_km", "f8"),
        ("pga_m_s2", "f8"),
        ("gdp_per_capita", "f8"),
        ("country_factor", "f8"),
        ("soft_rock", "?"),
    ],
    align=True,
)

# A reach's flow: its mean, and the design flow and mean turbined flow if all usable water is taken.
FLOW = np.dtype([("mean_m3s", "f8"), ("design_m3s", "f8"), ("turbined_m3s", "f8")])

# What a search notes of any model's design. Its footprint is runs[first_run:stop_run].
SEARCH_FIELDS = [
    ("site", "i4"),
    ("intake", "i4"),  # a node, for a diversion
    ("axis", "i4"),  # of a wall: its place in the model's `wall_directions`
    ("wall_cells", "i4"),
    ("reservoir_cells", "i4"),
    ("first_run", "i4"),
    ("stop_run", "i4"),
    ("outcome", "i2"),
    ("exclusion", "i2"),  # which one, counted from 1, where the outcome is EXCLUDED
]

# A design by the paper's rules.
DESIGN = np.dtype([*PLANT.descr, *SEARCH_FIELDS])

EAST_WEST, NORTH_SOUTH = 0, 1


class Outcome(IntEnum):
    """What became of a design. The values are stored, so they must not change."""

    FEASIBLE = 0
    NO_ELEVATION = 1
    NO_FLOW_DATA = 2
    LOW_FLOW = 3
    NO_USABLE_FLOW = 4
    TOO_EXPENSIVE = 5
    EXCLUDED = 6
    WALL_TOO_LONG = 7
    WALL_OFF_DEM = 8
    RIVER_ALONG_WALL = 9
    LEAKS = 10
    RESERVOIR_OFF_DEM = 11
    RESERVOIR_TOO_LARGE = 12
    DISPLACES_TOO_MANY = 13
    RIVER_TOO_LARGE = 14
    NO_INTAKE = 15
    FARM_OR_CITY = 16
    RAISES_LAKE = 17

    # Not results, but requests: the caller supplies what is lacking and calls again.
    NEEDS_TILE = -1
    NEEDS_ROOM = -2
