"""What the checks look at: one country's figures as the files give them, and as they were harmonised."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import polars as pl

from cohortflow.transforms.extract import CELL_KEYS, CELL_SCHEMA, Extract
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
_FILE = pl.Schema(
    {"file": pl.Int32, "source": pl.String, "provider": pl.String, "table": pl.String}
    | {"released": pl.Date, "rounded": pl.Boolean}
)
# One number for all keys but sex and year, the same for the same cell of another year: joins on it are far quicker.
_CELL = pl.struct(
    *(key for key in CELL_KEYS if key not in ("sex", "year", "cohort")), triangle=pl.col("year") - pl.col("cohort")
).hash()
_OBSERVED = pl.Schema(
    {"sex": pl.String, "year": pl.Int32, "age": pl.Int32, "open_age": pl.Boolean, "estimated": pl.Boolean}
    | {"value": pl.Float64, "provider": pl.String, "source": pl.String}
)


# Given a dataset's name, a row a cell: `source`, `measure`, and those of `sex`, `year` and `age` that it has. Further
# columns are for a check's `finding`. A null measure means that the cell cannot be judged.
Measure = Callable[["Evidence", str], pl.DataFrame]


def describe(extract: Extract) -> str:
    """What a steward finds the file by: `hmd Deaths_1x1 (2021-04-19, snapshot 3fa2b1c0)`."""
    marks = [str(extract.released or ""), extract.snapshot and f"snapshot {extract.snapshot[:8]}"]
    known = ", ".join(mark for mark in marks if mark)
    return f"{extract.provider} {extract.table}" + (f" ({known})" if known else "")


class Evidence:
    """One country's data, in the two long layouts that the checks share."""

    def __init__(self, received: Sequence[Extract], harmonised: Harmonised) -> None:
        self.received = received  # in order of delivery, replaced releases too
        # No release replaces a blank year, so the blanks of a replaced file linger. They must not keep it in force.
        self.in_force = [
            extract
            for extract in current_extracts(received)
            if extract.cells["value"].count() or any(extract is whole for whole in received)
        ]
        self.harmonised = harmonised
        self._kept: dict[tuple[Measure, str], pl.DataFrame] = {}

    def once(self, measure: Measure, dataset: str) -> pl.DataFrame:
        """`measure(self, dataset)`, computed once however many checks share it."""
        if (measure, dataset) not in self._kept:
            self._kept[measure, dataset] = measure(self, dataset)
        return self._kept[measure, dataset]

    def has(self, dataset: str) -> bool:
        """Whether a file gives the dataset, or harmonising derived it."""
        return bool(self.extracts(dataset)) or (dataset in _HARMONISED and self.observed(dataset).height > 0)

    def extracts(self, dataset: str) -> list[Extract]:
        """The dataset's extracts in force."""
        return [extract for extract in self.in_force if extract.dataset == dataset and extract.cells.height]

    def figures(self, dataset: str) -> pl.DataFrame:
        """The cells in force as read, with the `cell` that each is and the columns of `_FILE`."""
        return self.once(Evidence._figures, dataset)

    def observed(self, dataset: str) -> pl.DataFrame:
        """The known cells of a harmonised column as `value`, with their `provider` and `source`.

        `births` are by mother's age, and `total_births` by the child's sex.
        """
        return self.once(Evidence._observed, dataset)

    def with_source(self, cells: pl.DataFrame, datasets: Sequence[str]) -> pl.DataFrame:
        """Adds the tables of these datasets behind each `provider` and `year`: harmonising names the provider alone.

        Where the provider has none, the figure was derived from its population.
        """
        names = self._tables_by_year(["population"]) | self._tables_by_year(datasets)
        rows = [(*key, " with ".join(dict.fromkeys(found))) for key, found in names.items()]
        sources = pl.DataFrame(rows, {"provider": pl.String, "year": pl.Int32, "source": pl.String}, orient="row")
        return cells.join(sources, ["provider", "year"], how="left").with_columns(
            source=pl.coalesce("source", "provider")
        )

    def _tables_by_year(self, datasets: Sequence[str]) -> dict[tuple[str, int], list[str]]:
        names: dict[tuple[str, int], list[str]] = defaultdict(list)
        for extract in (extract for dataset in datasets for extract in self.extracts(dataset)):
            name = describe(extract)
            for year in extract.cells["year"].unique():
                names[extract.provider, year].append(name)
        return names

    def _figures(self, dataset: str) -> pl.DataFrame:
        frames = [pl.Schema({**CELL_SCHEMA, **_FILE}).to_frame()]
        for number, one in enumerate(self.extracts(dataset)):
            table = f"{one.provider} {one.table}"
            about = (number, describe(one), one.provider, table, one.released, "rounded" in one.traits)
            columns = zip(_FILE.items(), about, strict=True)
            frames.append(one.cells.with_columns(pl.lit(value, kind).alias(name) for (name, kind), value in columns))
        return pl.concat(frames).with_columns(cell=_CELL)

    def _observed(self, dataset: str) -> pl.DataFrame:
        name, column, origins = _HARMONISED[dataset]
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
