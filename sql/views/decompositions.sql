-- Decompositions between any two (country, sex, year). They mirror models/decomposition.py.
-- A population that the warehouse lacks gives no rows.

CREATE OR REPLACE MACRO kitagawa(country_1, sex_1, year_1, country_2, sex_2, year_2) AS TABLE  -- The second population's crude death rate less the first's, by age: difference = rates + composition, in deaths per person-year
WITH asked(side, code, wanted, period) AS (
    SELECT 1, country_1, sex_1, year_1 UNION ALL SELECT 2, country_2, sex_2, year_2
), cells AS (
    SELECT a.side, a.wanted, m.sex, m.age, m.open_age, m.deaths, m.exposure
    FROM asked AS a JOIN mortality AS m ON m.country = a.code AND m.year = a.period AND a.wanted IN (m.sex, 'total')
), series AS (
    SELECT side, wanted, sex, max(age) AS top_age,
        count(deaths + exposure) = max(age) + 1 AND (bool_or(open_age) OR max(age) >= 99) AS whole
    FROM cells GROUP BY side, wanted, sex
), sides AS (
    SELECT min(top_age) AS top_age FROM series GROUP BY side
    HAVING bool_and(whole) AND (count(*) = 2 OR bool_and(sex = wanted))
), shared AS (
    SELECT min(top_age) AS top_age FROM sides HAVING count(*) = 2
), counts AS (
    SELECT least(c.age, s.top_age) AS age,
        sum(c.deaths) FILTER (c.side = 1) AS d1, sum(c.exposure) FILTER (c.side = 1) AS e1,
        sum(c.deaths) FILTER (c.side = 2) AS d2, sum(c.exposure) FILTER (c.side = 2) AS e2
    FROM cells AS c, shared AS s GROUP BY 1
), parts AS (
    SELECT age, d2 / sum(e2) OVER () - d1 / sum(e1) OVER () AS difference,
        coalesce((e1 / sum(e1) OVER () + e2 / sum(e2) OVER ()) / 2 * (d2 / nullif(e2, 0) - d1 / nullif(e1, 0)), 0) AS rates
    FROM counts
)
SELECT age, rates, difference - rates AS composition, difference FROM parts ORDER BY age;

CREATE OR REPLACE MACRO arriaga(country_1, sex_1, year_1, country_2, sex_2, year_2) AS TABLE  -- The second population's life expectancy less the first's, by age: difference = direct + indirect, in years. It is at birth, or at the first age that both life tables have
WITH ages AS (
    SELECT a.age, a.survivors / first_value(a.survivors) OVER (ORDER BY a.age) AS alive,
        b.life_expectancy - a.life_expectancy AS gap,
        (1 - b.qx + b.ax * b.qx) - (1 - a.qx + a.ax * a.qx) AS lived
    FROM life_tables AS a JOIN life_tables AS b ON a.age = b.age
    WHERE a.country = country_1 AND a.sex = sex_1 AND a.year = year_1
        AND b.country = country_2 AND b.sex = sex_2 AND b.year = year_2
), parts AS (
    SELECT age, alive * lived AS direct, alive * gap - lead(alive * gap, 1, 0) OVER (ORDER BY age) AS difference
    FROM ages
)
SELECT age, direct, difference - direct AS indirect, difference FROM parts ORDER BY age;

CREATE OR REPLACE MACRO vaupel_canudas_romo(country_1, sex_1, year_1, country_2, sex_2, year_2) AS TABLE  -- The second population's life expectancy less the first's, in years and not per year: difference = level + covariance + remainder, where level = mean_improvement * life_disparity
WITH ages AS (
    SELECT a.age, b.life_expectancy - a.life_expectancy AS gap,
        coalesce(2 * (a.mx - b.mx) / nullif(a.mx + b.mx, 0), 0) AS improvement,
        (a.deaths / first_value(a.survivors) OVER w + b.deaths / first_value(b.survivors) OVER w) / 2 AS share,
        (a.life_expectancy + a.ax * coalesce(lead(a.life_expectancy) OVER w - a.life_expectancy, 0)
            + b.life_expectancy + b.ax * coalesce(lead(b.life_expectancy) OVER w - b.life_expectancy, 0)) / 2 AS lost
    FROM life_tables AS a JOIN life_tables AS b ON a.age = b.age
    WHERE a.country = country_1 AND a.sex = sex_1 AND a.year = year_1
        AND b.country = country_2 AND b.sex = sex_2 AND b.year = year_2
    WINDOW w AS (ORDER BY a.age)
), sums AS (
    SELECT arg_min(gap, age) AS difference, sum(share * improvement) AS mean_improvement,
        sum(share * lost) AS life_disparity, sum(share * improvement * lost) AS explained
    FROM ages HAVING count(*) > 0
)
SELECT mean_improvement, life_disparity, mean_improvement * life_disparity AS level,
    explained - mean_improvement * life_disparity AS covariance, difference - explained AS remainder, difference
FROM sums;
