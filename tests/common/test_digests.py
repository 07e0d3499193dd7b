import polars as pl

from cohortflow.common.digests import frame_digest


def test_a_digest_ignores_column_order_and_integer_width():
    narrow = pl.DataFrame({"age": pl.Series([0, 1], dtype=pl.Int32), "sex": ["female", None]})
    assert frame_digest(narrow) == frame_digest(pl.DataFrame({"sex": ["female", None], "age": [0, 1]}))


def test_a_digest_sees_the_last_bit_and_tells_null_from_zero():
    frames = [pl.DataFrame({"rate": [value]}, schema={"rate": pl.Float64}) for value in (1.0, 1 + 2**-52, 0.0, None)]
    assert len({frame_digest(frame) for frame in frames}) == 4
