"""`explain` on a creek beside a river."""

import hydrodask
from tests import cases


def test_a_creek_points_to_its_river_and_designs_give_their_sites_reason(client, tmp_path):
    case = cases.v_valley()
    creek = [(200, col) for col in range(100, 49, -1)]
    cells = case.reaches[0].cells
    case.reaches = [
        cases.Reach(1, 0, 400, cells[200:]),
        cases.Reach(2, 1, 390, cells[:201]),
        cases.Reach(3, 1, 1, creek),
    ]
    limits = "site_spacing_km = 0.5\nmax_storage_years = 0\nfeasible_usd_kwh = 0.001\n"
    study = case.write(tmp_path, f"[method]\n{limits}")
    answer = hydrodask.explain(study, case.grid.lonlat(200, 80), scheduler=client)
    summary, nearby = answer.summary, answer.summary["nearby"]
    assert (summary["reach_id"], nearby[0]["site_id"]) == (3, summary["site_id"])
    river = next(site for site in nearby if site["site_id"] // 10_000 != 3)
    assert f"at=({river['lon']:.4f}, {river['lat']:.4f})" in summary["warnings"][-1]

    answer = hydrodask.explain(study, case.grid.lonlat(300, 50), scheduler=client)
    summary = answer.summary
    dams = answer.designs[answer.designs["kind"] == "dam"]
    cheapest = dams.loc[dams["lcoe_bound_usd_kwh"].idxmin()]
    assert summary["dam_outcome"] == cheapest["outcome"] == "too_expensive"
    assert summary["why_no_dam"] == cheapest["why_not"]
    assert "reservoir" in cheapest["also_fails"]
