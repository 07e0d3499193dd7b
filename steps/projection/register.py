"""The register of projection models. A new one is one file, one line here and its name in settings/projection.py."""

from cohortflow.steps.projection.classic import LEE_FERTILITY, MEAN_MIGRATION, ZERO_MIGRATION, lee_carter
from cohortflow.steps.projection.curves import fertility_curve
from cohortflow.steps.projection.inputs import ProjectionModel

MODELS: dict[str, dict[str, ProjectionModel]] = {
    "mortality": {
        "lee_carter_poisson": lee_carter("lee_carter_poisson"),
        "lee_carter_svd": lee_carter("lee_carter_svd"),
    },
    "fertility": {
        "lee_fertility": LEE_FERTILITY,
        "normal_fertility": fertility_curve("normal_fertility"),
        "skew_normal_fertility": fertility_curve("skew_normal_fertility"),
    },
    "migration": {
        "mean_migration": MEAN_MIGRATION,
        "zero": ZERO_MIGRATION,
    },
}
