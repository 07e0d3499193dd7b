-- name: targets
-- An id, a step, or a country's baseline; and failing that, all of the country's results.
WITH known AS (
    SELECT * FROM as_of('results', $run) WHERE result_id IS NOT NULL AND status != 'missing'
), ranked AS (
    SELECT *, CASE
        WHEN length($what) >= 6 AND starts_with(result_id, lower($what)) OR lower(step) = lower($what) THEN 1
        WHEN step = 'project baseline ' || country AND upper($what) IN (country, '') THEN 2
        WHEN upper($what) IN (country, '') AND stage != 'check' THEN 3
    END AS closeness FROM known
)
SELECT step, result_id, status, note, computed_in_run, code_version, settings
FROM ranked WHERE closeness = (SELECT min(closeness) FROM ranked) ORDER BY step;

-- name: last_run_with
SELECT max(as_of_run) FROM history.nodes WHERE length($1) >= 6 AND starts_with(result_id, lower($1));

-- name: edges
SELECT result_id, input_kind, input_id, input_name FROM as_of('lineage', ?) ORDER BY input_name;

-- name: checks
-- By result, not by run: a quarantined country's results rest on checks that are no longer in force.
SELECT result_id, count(*), count(*) FILTER (success),
    coalesce(list(severity || ': ' || detail ORDER BY severity, detail) FILTER (NOT success), [])
FROM store.checks JOIN ledger.results USING (result_no) GROUP BY result_id;

-- name: snapshots
SELECT snapshot_id, name, source, strftime(retrieved_at, '%Y-%m-%d'), origin FROM snapshots;
