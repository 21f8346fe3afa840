"""The user's own k_p, and the spectrum at m/z 116.9 (Notø and Holzinger 2024, Fig. 4)."""

import numpy as np
import pytest
from ptr.bench import ACETONE, WORKED, calibrated, from_files, ions_from, one_file, spectra_of

from airchive.settings.ptr import PtrSettings


def test_own_rate_constants_replace_the_papers():
    ions = ions_from(WORKED, ACETONE, count=3)
    papers = calibrated(ions, ACETONE)
    assert papers["ambient_transmission"].values == pytest.approx(10.96428, rel=1e-4)
    own = calibrated(
        ions,
        ACETONE,
        rate_cfc11={"rate_constant": 1e-9, "confidence_95": 0.392e-9},
        rate_ccl4={"rate_constant": 2e-9, "confidence_95": 0.784e-9},
    )
    # Table 4 has 225.0 and 77.3 ppt in 2020, which weight the paper's to 1.0322.
    expected = 10.96428 * 1.0322 / ((225.0 + 2 * 77.3) / 302.3)
    assert own["ambient_transmission"].values == pytest.approx(expected, rel=1e-4)
    assert own["ambient_uncertainty"].values == pytest.approx(expected * np.hypot(0.2, 0.016), 1e-2)


def test_a_rate_constant_in_another_unit_is_refused():
    with pytest.raises(ValueError, match="rate_constant"):
        PtrSettings(rate_cfc11={"rate_constant": 0.82, "confidence_95": 0.05})


def test_the_spectrum_of_air_and_of_zero_air_is_kept_on_the_true_axis(tmp_path):
    rates = WORKED | {116.9060: [20, 20, 20, 2]}
    runs = one_file(tmp_path, spectra_of(rates, 4, moved=lambda mz: mz * (1 + 200e-6)))
    result = from_files(tmp_path, runs, ACETONE, periods=[{"type": "blank", "start": 170}])
    mz = result["strip_mz"].values
    for name, ions in (("strip_air", 20), ("strip_blank", 2)):
        spectrum = result[name].values[0]
        assert np.trapezoid(spectrum, mz) == pytest.approx(ions, rel=0.01)
        assert np.average(mz, weights=spectrum) == pytest.approx(116.906, abs=0.001)
    assert result["ambient_signal"].values == pytest.approx([20, 20, 20, 2], rel=0.01)
