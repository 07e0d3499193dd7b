"""What the checks look at: one country's figures as the files give them, and as they were harmonised."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from cohortflow.transforms.extract import CELL_SCHEMA, Extract
from cohortflow.transforms.harmonise.country import Harmonised
from cohortflow.transforms.harmonise.releases import current_extracts

# Dataset: its harmonised table and column, and the datasets that it may have been made from.
_HARMONISED = {
    "deaths": ("mortality", "deaths", ("deaths", "deaths_lexis")),
    "exposure": ("mortality", "exposure", ("exposure",)),
    "death_rate": ("mortality", "rate", ("deaths", "exposure", "death_rate")),
    "population": ("population", "persons", ("population",)),
    "births": ("fertility", "births", ("births",)),
    "fertility_exposure": ("fertility", "exposure", ("fertility_exposure",)),
    "fertility_rate": ("fertility", "rate", ("fertility_rate", "births", "fertility_exposure")),
    "total_births": ("births", "births", ("births", "monthly_births")),
}
_FIGURES = pl.Schema({**CELL_SCHEMA, "source": pl.String, "table": pl.String, "file": pl.Int32, "rounded": pl.Boolean})
_OBSERVED = pl.Schema(
    {"sex": pl.String, "year": pl.Int32, "age": pl.Int32, "open_age": pl.Boolean, "estimated": pl.Boolean}
    | {"value": pl.Float64, "provider": pl.String, "source": pl.String}
)


def describe(extract: Extract) -> str:
    """What a steward finds the file by: `hmd Deaths_1x1 (2021-04-19, snapshot 3fa2b1c0)`."""
    marks = [str(extract.released or ""), extract.snapshot and f"snapshot {extract.snapshot[:8]}"]
    known = ", ".join(mark for mark in marks if mark)
    return f"{extract.provider} {extract.table}" + (f" ({known})" if known else "")


class Evidence:
    """One country's data, in the two long layouts that the checks share."""

    def __init__(self, received: Sequence[Extract], harmonised: Harmonised) -> None:
        self.received = received  # in order of delivery, replaced releases too
        # No release replaces a blank year, so the blanks of a replaced file linger. They give no figure.
        self.in_force = [extract for extract in current_extracts(received) if extract.cells["value"].count()]
        self.harmonised = harmonised
        self._figures: dict[str, pl.DataFrame] = {}
        self._observed: dict[str, pl.DataFrame] = {}

    def has(self, dataset: str) -> bool:
        """Whether a file gives the dataset, or harmonising derived it."""
        return bool(self.extracts(dataset)) or (dataset in _HARMONISED and self.observed(dataset).height > 0)

    def extracts(self, dataset: str) -> list[Extract]:
        """The dataset's extracts in force."""
        return [extract for extract in self.in_force if extract.dataset == dataset]

    def figures(self, dataset: str) -> pl.DataFrame:
        """The cells in force as read, with `source`, `table` (alike in all releases), `file` and `rounded`."""
        if dataset not in self._figures:
            frames = [
                extract.cells.with_columns(
                    source=pl.lit(describe(extract)),
                    table=pl.lit(f"{extract.provider} {extract.table}"),
                    file=pl.lit(number, pl.Int32),
                    rounded=pl.lit("rounded" in extract.traits),
                )
                for number, extract in enumerate(self.extracts(dataset))
            ]
            self._figures[dataset] = pl.concat([_FIGURES.to_frame(), *frames])
        return self._figures[dataset]

    def observed(self, dataset: str) -> pl.DataFrame:
        """The known cells of a harmonised column as `value`, with their `provider` and `source`.

        `births` are by mother's age, and `total_births` by the child's sex.
        """
        if dataset not in self._observed:
            self._observed[dataset] = self._harmonised_column(*_HARMONISED[dataset])
        return self._observed[dataset]

    def with_source(self, cells: pl.DataFrame, datasets: Sequence[str]) -> pl.DataFrame:
        """Adds the tables of these datasets behind each `provider` and `year`: harmonising names the provider alone."""
        names: dict[tuple[str, int], dict[str, None]] = defaultdict(dict)
        for extract in (extract for dataset in datasets for extract in self.extracts(dataset)):
            name = describe(extract)
            for year in extract.cells["year"].unique():
                names[extract.provider, year][name] = None
        rows = [(*key, " with ".join(found)) for key, found in names.items()]
        sources = pl.DataFrame(rows, {"provider": pl.String, "year": pl.Int32, "source": pl.String}, orient="row")
        return cells.join(sources, ["provider", "year"], how="left").with_columns(
            source=pl.coalesce("source", "provider")
        )

    def _harmonised_column(self, name: str, column: str, origins: Sequence[str]) -> pl.DataFrame:
        table = self.harmonised.tables.get(name)
        if table is None:
            return _OBSERVED.to_frame()
        defaults = {"sex": "female", "age": None, "open_age": False, "estimated": False}
        cells = (
            table.rename({column: "value", "source": "provider"})
            .drop_nulls("value")
            .with_columns(pl.lit(value).alias(key) for key, value in defaults.items() if key not in table)
        )
        return self.with_source(cells, origins).select(pl.col(key).cast(kind) for key, kind in _OBSERVED.items())
