"""What is lost when a gauge's daily flow is replaced by its monthly means, or by its mean alone.

python -m benchmarks.flow_shapes GAUGE...
"""

import sys

import numpy as np

from hydrodask.config.discharge import Gauge
from hydrodask.config.method import Method
from hydrodask.hydro.usable_flow import FlowRule, reduce_series
from hydrodask.io.gauges.reader import read_gauge
from hydrodask.methods.rivers.inputs.discharge.means import default_regime

RULE = FlowRule(Method().environmental_flow, Method().design_flow_percentile, False)


def design_and_turbined_m3s(flow_m3s, days):
    return reduce_series(np.asarray(flow_m3s, "f4")[None], np.asarray(days), RULE)[0][0, 1:]


def errors(path):
    """Of the design flow and the energy: with monthly means, then with the default curve."""
    daily, default = read_gauge(Gauge(path=str(path))), default_regime()
    monthly = daily.groupby(daily.index.to_period("M")).transform("mean")
    stand_ins = (monthly, daily.index), (default.flow_m3s[0] * daily.mean(), default.days)
    true = design_and_turbined_m3s(daily, daily.index)
    return np.ravel([design_and_turbined_m3s(*series) / true - 1 for series in stand_ins])


if __name__ == "__main__":
    print("monthly: design flow, energy; default curve: design flow, energy")
    for gauge in sys.argv[1:]:
        print(*(f"{error:+5.0%}" for error in errors(gauge)), gauge)
