import pytest

from cohortflow.common.errors import CohortflowError
from cohortflow.settings.root import load_settings


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "cohortflow.toml").write_text(text)
        return load_settings(tmp_path / "cohortflow.toml")

    return from_text


def test_a_country_adds_to_a_scenario_of_all_countries(load):
    settings = load("[scenarios.a]\nvariants = true\n[countries.DNK.scenarios.a]\nfertility.extra_tfr = 0.5")
    family = settings.of("DNK").scenarios["a"].with_variants("a")
    assert len(family) == 8
    assert family["a_low_fertility"].fertility.extra_tfr == 0.25
    assert settings.of("SWE").scenarios["a"].fertility.extra_tfr == 0


@pytest.mark.parametrize(
    ("setting", "baseline", "model"),
    [
        ("tfr.target = 2", "lee_fertility", "normal_fertility"),
        ("tfr_bounds = [0, 3]", "reverting_tfr", "lee_fertility"),
        ("ultimate_tfr = 2", "lee_fertility", "lee_fertility"),
        ("ultimate_tfr = 2", "constant_tfr", "reverting_tfr"),
    ],
)
def test_a_setting_that_the_baselines_model_lacks_chooses_one_that_has_it(load, setting, baseline, model):
    assert load(f"scenarios.a.fertility.{setting}").scenarios["a"].fertility.model_or(baseline) == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[scenarios.a]\nbaseyear = 2000", "Did you mean `base_year`"),
        ("[scenarios.a]\nmortality.model = 'lee_carter_poison'", "Did you mean `lee_carter_poisson`"),
        ("[projection]\nmigration_model = 'zeros'", "Did you mean `zero`"),
        ("[scenarios.baseline]", "is reserved"),
        ("[scenarios.a]\nvariants = true\n[scenarios.a_high_fertility]", "also the name of a variant"),
        ("[scenarios.a.mortality]\nadjustment = 'e0'\nmodel = 'lee_carter_poisson'", "of lee_carter_svd alone"),
        ("[scenarios.a.fertility]\nmodel = 'normal_fertility'\nspread.target = 0", "between 1 and 15"),
        (
            "[scenarios.a.fertility]\nmodel = 'normal_fertility'\ntfr = {target = 2, initial_slope = 1}",
            "needs the year",
        ),
        ("[scenarios.a.fertility]\ntfr_bounds = [3, 1]", "the lower one first"),
        ("[scenarios.a.fertility]\nultimate_tfr = 2\nmodel = 'normal_fertility'", "and lee_fertility alone"),
        ("[scenarios.a.migration]\ntotals = {female = 1}", r"totals\.male: Field required"),
        ("[scenarios.a]\npension_age = 15", "pension_age"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(CohortflowError, match=message):
        load(text)
