"""Asserts that what a step returns is what the warehouse takes."""

from cohortflow.sql.schema import result_tables


def assert_storable(tables):
    for name, frame in tables.items():
        columns = result_tables()[name].columns
        assert set(frame.columns) <= set(columns), f"{name} has no column {set(frame.columns) - set(columns)}"
        for column in columns.values():
            if column.required and column.name not in ("country", "fit_id") and frame.height:
                assert frame[column.name].null_count() == 0, f"{name}.{column.name} holds nulls"
        for series in frame:
            assert not series.dtype.is_float() or series.drop_nulls().is_finite().all(), f"{name}.{series.name}"
