"""Flow between several gauges, and a model that they correct, on random river networks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from hydrodask import InputError
from hydrodask.config.discharge import Discharge
from hydrodask.core.grid import Grid
from hydrodask.hydro.gaps import fill_gaps
from hydrodask.hydro.interpolation import added_up
from hydrodask.hydro.quantile_mapping import reshaped, shape_ratios
from hydrodask.hydro.topology import depth_first
from hydrodask.io.gauges.reader import GaugeRecord
from hydrodask.methods.rivers.inputs.discharge import gauged
from hydrodask.methods.rivers.inputs.discharge.corrected import corrected
from hydrodask.methods.rivers.inputs.discharge.series import (
    ELEVATION,
    DischargeSource,
    ReachFlows,
    SeriesInMemory,
)

GRID = Grid("EPSG:4326", 7.0, 47.0, 0.01, 0.01, 100, 100)
DAYS = pd.date_range("2001-01-01", periods=400)
COUNT = 60
seeds = pytest.mark.parametrize("seed", range(6))


class Basins:
    """Reaches of one cell each, 10 cells apart, with a true flow that is wetter higher up."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        parents = np.array([-1, -1, *(random.integers(n // 2, n) for n in range(2, COUNT))])
        number, _ = depth_first(parents)
        self.down = np.where(parents < 0, -1, number[parents])[np.argsort(number)]
        rows, cols = np.multiply(np.divmod(random.permutation(100)[:COUNT], 10), 10) + 5
        own_km2, height_m = random.uniform(20, 90, COUNT), random.uniform(0, 2000, COUNT)
        columns = {"down": self.down, "area_km2": added_up(self.down, own_km2), ELEVATION: height_m}
        columns |= dict.fromkeys(("first_row", "last_row", "top", "bottom"), rows)
        columns |= dict.fromkeys(("first_col", "last_col", "left", "right"), cols)
        self.table = pd.DataFrame(columns)
        weather = random.gamma(2, 0.01, len(DAYS)) * random.uniform(0.9, 1.1, (COUNT, len(DAYS)))
        self.true = added_up(self.down, weather * (own_km2 * (1 + height_m / 2000))[:, None])
        self.gauged = random.choice(COUNT, 12, replace=False)

    def cells(self, numbers):
        return list(self.table[["top", "left"]].to_numpy()[numbers, None])

    def record(self, reach, times=1, days=slice(None)):
        flow = pd.Series(self.true[reach] * times, DAYS)[days]
        position = tuple(map(float, GRID.lonlat(*self.cells([reach])[0][0])))
        area_km2 = self.table["area_km2"][reach]
        return GaugeRecord(f"<{reach}>", [], flow, "daily", False, "", "", area_km2, position, ())

    def records(self):
        return [self.record(reach) for reach in self.gauged]

    def own(self, flow):
        """What each reach adds to those that drain into it."""
        own = flow.copy()
        np.subtract.at(own, self.down[self.down >= 0], flow[self.down >= 0])
        return own

    def flow(self, records, model=None):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(gauged, "read_entries", lambda *_: [[record] for record in records])
            source = gauged.open_gauges(Discharge(gauges=["q.csv"] * len(records)), GRID)
        if model is not None:
            source = corrected(Model([], {}, [], model), source)
        self.matched = matched = source.match(self)
        self.said = " ".join([*source.warnings, *matched.warnings])
        parts = [matched.series.read(slice(n, n + 25), slice(0, None)) for n in (0, 25, 50)]
        whole = matched.series.read(slice(0, COUNT), slice(0, None))
        np.testing.assert_array_equal(np.vstack(parts), whole)
        assert whole.min() >= 0
        return whole[matched.series_index] * matched.scale[:, None]


@dataclass(frozen=True)
class Model(DischargeSource):
    flow_m3s: np.ndarray

    def values(self, reaches):
        return self.flow_m3s.size

    def match(self, reaches):
        series = SeriesInMemory(DAYS.to_numpy("M8[D]"), self.flow_m3s[::-1])
        return ReachFlows(series, np.arange(COUNT)[::-1], np.ones(COUNT))


@seeds
def test_water_is_conserved_and_each_gauge_has_its_record(seed):
    basins = Basins(seed)
    flow = basins.flow(basins.records())
    np.testing.assert_array_equal(flow[basins.gauged], basins.true[basins.gauged].astype("f4"))
    assert basins.own(flow).min() > 0
    assert np.median(np.abs(flow.mean(axis=1) / basins.true.mean(axis=1) - 1)) < 0.1
    assert "contradict" not in basins.said


@seeds
def test_travel_time_between_gauges_dries_no_side_stream(seed):
    basins = Basins(seed)
    basins.true = np.array([np.roll(row, shift % 2) for shift, row in enumerate(basins.true)])
    flow = basins.flow(basins.records())
    np.testing.assert_array_equal(flow[basins.gauged], basins.true[basins.gauged].astype("f4"))
    assert flow[np.setdiff1d(np.arange(COUNT), basins.down)].min() > 0
    assert basins.own(flow.mean(axis=1)).min() > 0


@seeds
def test_the_order_of_gauges_does_not_matter(seed):
    basins = Basins(seed)
    records = [basins.record(r, 1 + r / 300, slice(r, r + 200)) for r in basins.gauged]
    records.append(replace(basins.record(basins.gauged[0], 1.1), name="twin"))
    shuffled = [records[n] for n in basins.random.permutation(len(records))]
    for model in (None, basins.true * 1.5):
        np.testing.assert_array_equal(basins.flow(records, model), basins.flow(shuffled, model))
        assert "another gauge is on the same reach" in basins.said


@pytest.mark.parametrize("modelled", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_reported_error_is_that_of_a_study_without_the_gauge(seed, modelled):
    basins = Basins(seed)
    model = np.outer(basins.table["area_km2"], basins.true[0] / 999) if modelled else None
    records = basins.records()
    basins.flow(records, model)
    errors = {error["gauge"]: error for error in basins.matched.gauge_errors}
    for number, reach in enumerate(basins.gauged):
        flow = basins.flow(records[:number] + records[number + 1 :], model)[reach]
        error, true = errors[f"<{reach}>"], basins.true[reach]
        assert error["mean_error"] == pytest.approx(flow.mean() / true.mean() - 1, abs=1e-5)
        between = np.abs(np.sort(flow) - np.sort(true)).mean() / true.mean()
        assert error["duration_curve_error"] == pytest.approx(between, abs=1e-5)
    basins.flow(records[:4], model)
    assert not basins.matched.gauge_errors


def test_runoff_comes_from_gauges_of_the_same_height():
    basins = Basins(0)
    heads = np.setdiff1d(np.arange(COUNT), basins.down)[:6]
    basins.table.loc[heads, ELEVATION] = [300, 2500] * 3
    basins.true[heads] = (basins.table["area_km2"].to_numpy()[heads] * ([0.02, 0.05] * 3))[:, None]
    flow = basins.flow([basins.record(reach) for reach in heads[:4]])
    np.testing.assert_allclose(flow[heads[4:]], basins.true[heads[4:]], rtol=0.03)


def test_gauges_of_different_periods_all_contribute():
    basins = Basins(1)
    periods = [slice(0, 150), slice(100, 300), slice(250, None)] * 4
    flow = basins.flow(
        [basins.record(r, 1, p) for r, p in zip(basins.gauged, periods, strict=True)]
    )
    for reach, days in zip(basins.gauged, periods, strict=True):
        np.testing.assert_array_equal(flow[reach, days], basins.true[reach, days].astype("f4"))
    np.testing.assert_allclose(flow[basins.gauged].sum(1), basins.true[basins.gauged].sum(1), 0.15)
    assert "12 of 12 gauges have gaps" in basins.said


def test_a_gap_takes_the_nearest_gauge_by_its_ratio_in_that_month():
    days = np.arange("2001-01-01", "2011-01-01", dtype="M8[D]")
    june = days.astype("M8[M]").astype(int) % 12 == 5
    flow = np.array([np.where(june, 6.0, 2), np.ones(len(days)), np.arange(len(days))])
    true = flow[0].copy()
    flow[0, -365:] = flow[1, -1] = np.nan
    fill_gaps(flow, days, np.array([[0.0], [1], [9]]))
    np.testing.assert_allclose(flow[0, :-1], true[:-1], rtol=0.03)
    assert flow[0, -1] > true[-1]


@pytest.mark.parametrize("period", [slice("2003-06", "2003-07"), slice("2000-06", "2000-08")])
def test_a_summers_record_does_not_stand_for_the_year(period):
    days = pd.date_range("2000-01-01", "2005-12-31")
    true = pd.Series(np.where(days.month.isin([6, 7, 8]), 9.0, 1), days)
    flow = np.array([2 * true[period].reindex(days), true.where(days.year > 2000)])
    known = ~np.isnan(flow).all(axis=0)
    flow = flow[:, known]
    fill_gaps(flow, days.to_numpy("M8[D]")[known], np.array([[0.0], [1]]))
    np.testing.assert_allclose(flow, [2 * true[known], true[known]])


def test_a_summers_record_of_other_years_corrects_a_model_by_its_summers():
    basins = Basins(5)
    basins.true *= np.where(DAYS.month.isin([6, 7, 8]), 9, 1)
    record = basins.record(0, 1, slice("2001-06", "2001-08"))
    record = replace(record, flow_m3s=record.flow_m3s.shift(-3653, "D"))
    flow = basins.flow([record], 2 * basins.true)
    np.testing.assert_allclose(flow[0], basins.true[0], rtol=1e-4)


def test_a_diversion_is_named_and_spares_the_side_streams():
    basins = Basins(2)
    upper = int(np.argmax(np.where(basins.down >= 0, basins.table["area_km2"], 0)))
    lower = basins.down[upper]
    flow = basins.flow([basins.record(upper), basins.record(lower, 0.3)])
    assert f"The gauge <{lower}> contradicts <{upper}> upstream" in basins.said
    np.testing.assert_allclose(flow[lower], basins.true[lower] * 0.3, rtol=1e-6)
    assert np.delete(basins.own(flow), lower, axis=0).min() > 0


def test_wrong_units_are_named_and_stay_on_their_own_river():
    basins = Basins(3)
    heads = np.setdiff1d(np.arange(COUNT), basins.down)
    flow = basins.flow([basins.record(heads[0], 35.3), *map(basins.record, heads[1:6])])
    assert f"The gauge <{heads[0]}> contradicts those around it" in basins.said
    assert (flow[heads[1:]].mean(axis=1) < 2 * basins.true[heads[1:]].mean(axis=1)).all()


def test_a_dry_gauge_and_areas_that_do_not_add_up():
    basins = Basins(4)
    basins.table.loc[basins.gauged[1], "area_km2"] *= 0.5
    records = [basins.record(basins.gauged[0], 0), *basins.records()[1:]]
    expected = [record.flow_m3s for record in records]
    np.testing.assert_allclose(basins.flow(records)[basins.gauged], expected, rtol=1e-6)


@seeds
def test_gauges_correct_a_models_mean_and_duration_curve(seed):
    basins = Basins(seed)
    model = 1.5 * (basins.true + basins.true.mean(axis=1, keepdims=True)) / 2  # wet and flat
    flow = basins.flow(basins.records(), model)
    np.testing.assert_allclose(flow.mean(axis=1), basins.true.mean(axis=1), rtol=0.01)
    ours, true = (np.percentile(rows, [30, 50, 90], axis=1) for rows in (flow, basins.true))
    np.testing.assert_allclose(ours[:, basins.gauged], true[:, basins.gauged], rtol=0.03)
    np.testing.assert_allclose(ours, true, rtol=0.1)


def test_one_gauge_corrects_its_own_river_most():
    basins = Basins(5)
    reach, other = np.flatnonzero(basins.down < 0)
    for record in (basins.record(reach), replace(basins.record(reach), position=None)):
        left = basins.flow([record], 2 * basins.true).mean(axis=1) / basins.true.mean(axis=1)
        np.testing.assert_allclose(left[reach], 1, rtol=1e-5)
        assert 1.2 < left[other] < 2
    assert "has no position, so it is put on the reach that best fits" in basins.said
    far = replace(basins.record(reach), position=(20.0, 40.0))
    np.testing.assert_allclose(basins.flow([far], basins.true), basins.true, rtol=1e-6)
    assert "unused" in basins.said
    with pytest.raises(InputError, match="has no position"):
        basins.flow([replace(far, position=None, area_km2=None)], basins.true)


def test_reshaping_keeps_the_mean_the_gaps_and_the_order_of_days():
    random = np.random.default_rng(0)
    flow = np.maximum(random.normal(1, 1, 999), 0)
    ratios = shape_ratios(random.gamma(9, 1, 500), flow)
    flow[:9] = np.nan
    new = reshaped(flow, ratios)
    assert np.isnan(new[:9]).all()
    assert new[9:].min() > 0
    assert np.nanmean(new) == pytest.approx(np.nanmean(flow))
    assert (np.diff(new[9:][np.argsort(flow[9:])]) >= 0).all()
