"""The long checks that go with tests/browser/test_recorded.py."""

import numpy as np
import pytest
from browser.test_recorded import QUICK


def test_skewed_values_are_offered_logarithms_and_the_forms_are_swept(visit):
    values = np.random.default_rng(0).lognormal(0, 0.7, 300)
    dashboard = visit(QUICK)
    dashboard.press("Paste")
    dashboard.page.get_by_label("Paste numbers").fill("\n".join(f"{v:.5f}" for v in values))
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Answer")
    dashboard.press("Fit Log-normal components")
    dashboard.wait_for_link("transform=log")
    dashboard.wait_for_text("The mixture most probably has 1 component")
    dashboard.tab("Sweeps")
    dashboard.press("Forms")
    dashboard.press("Start sweep")
    dashboard.wait_for_text("All 3 runs finished")
    assert dashboard.plot("sweep-probability")["bars"]["top"] == pytest.approx([0, 0, 1], abs=0.01)
