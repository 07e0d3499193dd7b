"""The registry of projection models. A new one is one file, one line here and its name in settings/projection.py."""

from cohortflow.steps.forecast.apc import APC_FAMILY
from cohortflow.steps.forecast.fertility import CONSTANT_TFR, REVERTING_TFR
from cohortflow.steps.forecast.li_lee import LI_LEE
from cohortflow.steps.forecast.migration import REVERTING_MIGRATION
from cohortflow.steps.forecast.mortality import POOLED_TREND, RECENT_TREND
from cohortflow.steps.projection.classic import LEE_FERTILITY, MEAN_MIGRATION, ZERO_MIGRATION, lee_carter
from cohortflow.steps.projection.curves import fertility_curve
from cohortflow.steps.projection.inputs import ProjectionModel

MODELS: dict[str, dict[str, ProjectionModel]] = {
    "mortality": {
        "pooled_trend": POOLED_TREND,
        "lee_carter_poisson": lee_carter("lee_carter_poisson"),
        "lee_carter_svd": lee_carter("lee_carter_svd"),
        "recent_trend": RECENT_TREND,
        "li_lee": LI_LEE,
        **APC_FAMILY,
    },
    "fertility": {
        "reverting_tfr": REVERTING_TFR,
        "constant_tfr": CONSTANT_TFR,
        "lee_fertility": LEE_FERTILITY,
        "normal_fertility": fertility_curve("normal_fertility"),
        "skew_normal_fertility": fertility_curve("skew_normal_fertility"),
    },
    "migration": {
        "reverting_migration": REVERTING_MIGRATION,
        "mean_migration": MEAN_MIGRATION,
        "zero": ZERO_MIGRATION,
    },
}
