-- name: summary
-- Each measure of everyone in its last year.
SELECT indicator, year, avg(runs.value), stddev(runs.value), any_value(equations.value),
    any_value(systematic / (systematic + idiosyncratic)) FILTER (systematic > 0), any_value(break_even_size)
FROM simulations AS runs
LEFT JOIN simulation_equations AS equations USING (name, indicator, subgroup, year)
LEFT JOIN simulation_variance USING (name, indicator, subgroup, year)
WHERE name = $name AND subgroup = 'all' AND list_contains($indicators, indicator)
GROUP BY indicator, year
QUALIFY year = max(year) OVER (PARTITION BY indicator)
ORDER BY list_position($indicators, indicator);
