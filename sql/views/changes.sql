CREATE OR REPLACE MACRO history.only_in(view_name, run, other) AS TABLE  -- A view as of a run, less the results that another run has too
SELECT * FROM as_of(view_name, run)
WHERE result_id NOT IN (SELECT result_id FROM history.nodes WHERE as_of_run = history.kept(other) AND result_id IS NOT NULL);

CREATE OR REPLACE MACRO history.cells_only_in(run, other) AS TABLE  -- The observed cells of one run, less the tables that another has too
SELECT * FROM (
    SELECT country, unnest(['deaths', 'exposure', 'death_rate']) AS dataset, sex, year, age,
        unnest([deaths, exposure, CASE WHEN deaths IS NULL THEN rate END]) AS value
    FROM history.only_in('mortality', run, other)
    UNION ALL
    SELECT country, unnest(['births', 'fertility_rate']), 'female', year, age, unnest([births, rate])
    FROM history.only_in('fertility', run, other)
    UNION ALL
    SELECT country, 'population', sex, year, age, persons FROM history.only_in('population', run, other)
) WHERE value IS NOT NULL;

CREATE OR REPLACE MACRO changed_cells(first_run, second_run) AS TABLE  -- Observed cells added, revised or removed between two runs
SELECT
    country, dataset, sex, year, age,
    CASE WHEN earlier.value IS NULL THEN 'added' WHEN later.value IS NULL THEN 'removed' ELSE 'revised' END AS change,
    earlier.value AS old_value, later.value AS new_value
FROM history.cells_only_in(first_run, second_run) AS earlier
FULL JOIN history.cells_only_in(second_run, first_run) AS later USING (country, dataset, sex, year, age)
WHERE earlier.value IS DISTINCT FROM later.value;

CREATE OR REPLACE MACRO changed_coefficients(first_run, second_run) AS TABLE  -- Coefficients that both runs have, and that moved
SELECT later.country, later.model, later.sex, later.parameter, later.position,
    earlier.value AS old_value, later.value AS new_value
FROM history.only_in('coefficients', first_run, second_run) AS earlier
JOIN history.only_in('coefficients', second_run, first_run) AS later
    ON (earlier.country, earlier.model, earlier.sex, earlier.parameter) = (later.country, later.model, later.sex, later.parameter)
    AND earlier.position IS NOT DISTINCT FROM later.position
WHERE earlier.value != later.value;

CREATE OR REPLACE MACRO changed_projections(first_run, second_run) AS TABLE  -- Projected means and medians that moved between two runs
SELECT country, scenario, indicator, sex, year,
    earlier.mean AS old_mean, later.mean AS new_mean, earlier.p50 AS old_p50, later.p50 AS new_p50
FROM history.only_in('projections', first_run, second_run) AS earlier
JOIN history.only_in('projections', second_run, first_run) AS later USING (country, scenario, indicator, sex, year)
WHERE earlier.mean != later.mean OR earlier.p50 != later.p50;
