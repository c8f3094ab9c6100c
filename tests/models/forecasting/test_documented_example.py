import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs" / "methods" / "forecasting.md"


def test_the_example_of_the_method_page_forecasts_down_to_its_noise():
    made = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)[1], made)
    assert len(made["week"]) == 168
    # The mean absolute value of normal noise is 0.8 of its standard deviation.
    assert made["scores"]["mae"].mean() == pytest.approx(0.4, abs=0.08)
