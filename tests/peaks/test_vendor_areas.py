"""Real peaks, against the areas that the vendors' software gave them."""

import runpy

from projects import ROOT


def test_resolved_gc_peaks_agree_with_the_vendors(real_data, tmp_path):
    compare = runpy.run_path(str(ROOT / "benchmarks/integration_vendor.py"))["compare"]
    errors = compare(real_data / "raw", tmp_path)[["peaks", "project"]].abs()
    assert errors.count().tolist() == [40, 40]
    assert (errors.median() < 0.5).all()
    assert (errors.quantile(0.9) < 5).all()


def test_months_replayed_from_a_real_overloaded_peak_agree(real_data, tmp_path):
    replayed = runpy.run_path(str(ROOT / "benchmarks/integration_replayed.py"))
    (path,) = (real_data / "raw/fusion_json").glob("*/*16.23.fusion-data")
    copy = replayed["readable"](path, "moduleB:tcd", tmp_path)
    errors = replayed["two_months"](copy, "", [29.78, 64.24])
    assert (errors.to_numpy() < [[0.1], [0.5]]).all()  # the second has a very long tail
