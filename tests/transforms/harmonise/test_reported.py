from harmonising import extract, run

SEXES = ["female", "male"]


def test_migration_keeps_its_ages_and_prefers_detail_to_precedence():
    cell = {"sex": SEXES, "year": 2000, "age": 95, "open_age": True}
    flows = [
        extract(name, {**cell, "value": value}, "destatis", traits=["age_reached"])
        for name, value in (("immigration", 5.0), ("emigration", 7.0))
    ]
    totals = extract("net_migration", {"year": [2000, 2001], "value": 9.0})
    table = run(totals, *flows).tables["migration"]
    assert table.select("sex", "year", "age", "age_reached", "net_migration", "source").rows() == [
        ("female", 2000, 95, True, -2, "destatis"),
        ("male", 2000, 95, True, -2, "destatis"),
        ("total", 2001, None, False, 9, "user"),
    ]


def test_official_projections_count_no_one_twice():
    detail = extract(
        "projected_population", {"sex": SEXES, "year": 2030, "age": 0, "variant": "high", "value": 1.0}, "dst"
    )
    totals = extract("projected_population", {"year": 2030, "variant": ["high", ""], "value": 2.0}, "dst", "FRDK0")
    table = run(detail, totals).tables["official_projections"]
    assert table.select("variant", "sex", "persons").rows() == [
        ("FRDK0", "total", 2),
        ("high", "female", 1),
        ("high", "male", 1),
    ]


def test_the_columns_of_a_pooled_life_table_stand_side_by_side():
    cell = {"sex": "male", "year": 2022, "year_span": 3, "age": 0}
    parts = [
        extract(name, [{**cell, "value": v}], "dst")
        for name, v in (("death_probability", 0.1), ("life_expectancy", 70.0))
    ]
    tables = run(*parts, extract("tfr", [{"year": 2022, "value": 1.5}], "dst")).tables
    assert tables["official_life_tables"].select("first_year", "last_year", "qx", "life_expectancy").rows() == [
        (2020, 2022, 0.1, 70)
    ]
    assert tables["official_indicators"].select("indicator", "value").rows() == [("tfr", 1.5)]
