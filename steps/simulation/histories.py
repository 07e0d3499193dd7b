"""Life histories, drawn again from a simulation's seeds and streamed to Parquet."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from cohortflow.common.errors import CohortflowError
from cohortflow.common.files import replacing
from cohortflow.models.microsim.population import Event
from cohortflow.steps.simulation.build import Builder

_EVENTS = pl.Series([event.name.lower() for event in Event])
_SCHEMA = pl.Schema(
    {
        "replicate": pl.Int32,
        "person": pl.Int64,
        "event": pl.String,
        "time": pl.Float64,
        "age": pl.Float64,
        "subgroup": pl.String,
        "parent": pl.Int64,
    }
)


def history_chunks(builder: Builder) -> Iterator[pl.DataFrame]:
    """A row for each event of each person, with the group that it leaves the person in. A birth is the child's own."""
    from cohortflow.models.microsim.thinning import Simulator

    settings, groups = builder.settings, pl.Series(builder.settings.groups)
    for replicate in range(1, settings.replicates + 1):
        simulator = Simulator(builder.population(replicate), max_persons=settings.max_persons)
        for records in simulator.histories(builder.seed(replicate)):
            rows = pl.DataFrame({name: records[name].copy() for name in records.dtype.names or ()})
            yield rows.select(
                replicate=pl.lit(replicate, pl.Int32),
                person="person",
                event=_EVENTS.gather(rows["event"]),
                time=pl.col("time") + builder.start_year,
                age=pl.col("time") - pl.col("born"),
                subgroup=groups.gather(rows["group"]),
                parent=pl.when(pl.col("parent") >= 0).then("parent"),
            )


def check_destination(path: Path) -> None:
    """Refuse, before any work is done, a path that life histories should not or cannot be written to."""
    if path.suffix != ".parquet" or path.is_dir() or not path.parent.is_dir():
        raise CohortflowError(f"{path} cannot take the life histories. Name a .parquet file in a folder that exists.")


def write_histories(builder: Builder, path: Path) -> None:
    """Write the file whole or not at all, with one chunk in memory at a time."""
    from pyarrow.parquet import ParquetWriter

    schema = _SCHEMA.to_frame().to_arrow().schema
    try:
        with replacing(path) as partial, ParquetWriter(partial, schema, compression="zstd") as writer:
            for chunk in history_chunks(builder):
                if chunk.height:
                    writer.write_table(chunk.to_arrow())
    except OSError as error:
        raise CohortflowError(f"{path} cannot be written: {error.strerror or error}.") from None
