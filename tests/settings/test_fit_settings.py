import pytest

from cohortflow.common.errors import CohortflowError
from cohortflow.settings.root import load_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fertility.tfr_bounds = [4, 1]", "the lower one first"),
        ("fertility = {tfr_bounds = [1, 2], ultimate_tfr = 2}", "strictly between"),
        ("fertility.ultimate_tfr = 0", "greater than 0"),
        ("mortality.polynomial.degree = 9", "from 1 to 8"),
        ("mortality.polynomial.degree = true", "from 1 to 8"),
        ("mortality.adjustment = 'dt'", "total_deaths"),
        ("mortality.sexes = []", "at least 1"),
    ],
)
def test_a_senseless_setting_is_explained(tmp_path, text, message):
    (tmp_path / "cohortflow.toml").write_text(text)
    with pytest.raises(CohortflowError, match=message):
        load_settings(tmp_path / "cohortflow.toml")
