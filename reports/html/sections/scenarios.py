"""Scenarios and official projections beside the baseline."""

from collections.abc import Iterator
from itertools import count, groupby

import polars as pl

from cohortflow.reports.html.blocks import Chart, Section, Spec, Table, View, drawable
from cohortflow.reports.html.country import Country
from cohortflow.reports.html.marks import BLUE, GREY, INK, band, named, nth_style, points, stroke
from cohortflow.reports.html.measures import HEADLINES, POPULATION, Measure
from cohortflow.reports.html.sections.outlook import fan, shown_sexes
from cohortflow.sources.providers import PROVIDERS

_HISTORY = 20  # years shown before the lines that are compared
_MOST_LABELS = 6  # of one official projection's variants; more are drawn alike, and told apart in the table


def scenarios(country: Country) -> Section:
    """A chart for each scenario with its variants, and one for the official projections."""
    others = country.rows("projected").filter(pl.col("scenario") != "baseline")
    families = _families(others["scenario"].unique().sort().to_list())
    charts = [_official_chart(country), *(_family_chart(country, members) for members in families)]
    notes = list(_notes(country, {"baseline", *(variant for family in families for variant in family[1:])}))
    if others.is_empty() and not notes:
        notes.append("No scenario is set in cohortflow.toml.")
    if country.rows("official").is_empty():
        notes.append("There is no official projection for the years that ours cover.")
    tables = [_official_table(country), _scenario_table(country, [name for family in families for name in family])]
    return Section("scenarios", "Scenarios", charts=drawable(charts), tables=tables, notes=notes)


def _notes(country: Country, passed_over: set[str]) -> Iterator[str]:
    for kind in ("missing", "note"):
        for step, note in country.remarks(kind):
            if step.startswith("project ") and (name := step.split()[1]) not in passed_over:
                yield note if kind == "note" else f"Scenario {name}: {note}"


def _families(names: list[str]) -> list[list[str]]:
    """Each scenario, followed by those whose names extend its own, as its variants' do."""
    families: list[list[str]] = []
    for name in names:
        if family := next((family for family in families if name.startswith(f"{family[0]}_")), None):
            family.append(name)
        else:
            families.append([name])
    return families


def _indicators(country: Country) -> Iterator[tuple[str, Measure, str]]:
    for measure in HEADLINES:
        for sex in shown_sexes(country, measure):
            yield measure.title_for(sex), measure, sex


def _baseline(country: Country, measure: Measure, sex: str, compared: pl.DataFrame) -> list[Spec]:
    """What was observed and the baseline's fan, up to the last of the years compared."""
    years = compared["year"].to_numpy()
    traces = fan(country, measure, sex, "", BLUE, (int(years.min()) - _HISTORY, int(years.max())))
    for trace in traces[-1:]:
        trace |= named("Baseline" if trace["name"] == "Median" else "Observed")
    return traces


def _family_chart(country: Country, members: list[str]) -> Chart:
    views = []
    for label, measure, sex in _indicators(country):
        rows = country.rows("projected").filter(indicator=measure.indicator, sex=sex)
        if lines := list(_family_lines(rows, members, measure.decimals)):
            baseline = _baseline(country, measure, sex, rows.filter(pl.col("scenario").is_in(members)))
            views.append(View(label, _only_95(baseline) + lines, measure.unit, measure.layout))
    caption = "Lines are medians, and bands 95% intervals. The solid blue line is observed."
    caption += " A variant that does not move the chosen indicator is not drawn." if members[1:] else ""
    title = f"Scenario “{members[0]}”{' and its variants' if members[1:] else ''}, beside the baseline"
    return Chart(f"scenario_{members[0]}", title, "", views, caption, wide=True)


def _family_lines(rows: pl.DataFrame, members: list[str], decimals: int) -> Iterator[Spec]:
    principal = rows.filter(scenario=members[0])
    if principal.height:
        yield from band(principal, "p025", "p975", GREY, decimals)
        yield stroke(members[0], INK) | points(principal["year"], principal["p50"], decimals)
    topics: list[str] = []  # a high and a low variant of one component share a colour
    for name in members[1:]:
        own, variant = rows.filter(scenario=name), name.removeprefix(f"{members[0]}_").replace("_", " ")
        topic = variant.removeprefix("high ").removeprefix("low ")
        topics += [] if topic in topics else [topic]
        if own.height and not own["p50"].round(decimals).equals(principal["p50"].round(decimals)):
            colour, _ = nth_style(topics.index(topic))
            style = stroke(variant, colour, dash="dot" if variant.startswith("low ") else "solid", width=1.5)
            yield style | points(own["year"], own["p50"], decimals)


def _only_95(traces: list[Spec]) -> list[Spec]:
    """A fan as the quiet background of other lines."""
    quiet = [trace for trace in traces if trace["name"] not in ("p10", "p90")]
    return [{key: trace[key] for key in trace if key not in ("customdata", "hovertemplate")} for trace in quiet]


def _variants(country: Country) -> dict[str, pl.DataFrame]:
    groups = country.rows("official").partition_by("source", "variant", as_dict=True)
    return {f"{PROVIDERS[source].name}: {variant}": rows for (source, variant), rows in groups.items()}


def _official_chart(country: Country) -> Chart | None:
    variants = _variants(country)
    if not variants:
        return None
    traces = _baseline(country, POPULATION, "total", country.rows("official"))
    caption = "Our baseline with its 80% and 95% intervals. An official projection may start from an earlier year."
    styles = map(nth_style, count())
    for projection, group in groupby(variants, key=lambda name: name.partition(", ")[0]):
        names = list(group)
        if len(names) > _MOST_LABELS:
            label, colour = f"{projection}, {len(names)} variants", next(styles)[0]
            thin = [stroke(label, colour, width=0.6, labelled=name == names[0]) for name in names]
            looks = [look | {"hoverinfo": "skip"} for look in thin]
        else:
            looks = [stroke(name, colour, dash=dash) for name, (colour, dash) in zip(names, styles, strict=False)]
        for name, look in zip(names, looks, strict=True):
            traces.append(look | points(variants[name]["year"], variants[name]["official"], 0))
    title = "Population: the official projection beside ours"
    return Chart("official", title, POPULATION.unit, [View("", traces)], caption, POPULATION.layout, wide=True)


def _official_table(country: Country) -> Table:
    ours = country.rows("projected").filter(scenario="baseline", indicator="population", sex="total")
    rows = []
    for name, official in _variants(country).items():
        shared = official.join(ours, on="year").filter(pl.col("official") > 0).sort("year").tail(1)
        for year, theirs, median, low, high in shared.select("year", "official", "p50", "p025", "p975").iter_rows():
            place = "below" if theirs < low else "above" if theirs > high else "within"
            rows.append([name, str(year), f"{theirs:,.0f}", f"{median:,.0f}", f"{median / theirs - 1:+.1%}", place])
    columns = [
        "Projection",
        "Year",
        "Official",
        "Our median",
        "Ours less official",
        "Official, against our 95% interval",
    ]
    title = "Official projections in the last year that they share with the baseline"
    return Table("official_figures", title, columns, rows, range(1, 5), folded=len(rows) > _MOST_LABELS)


def _scenario_table(country: Country, names: list[str]) -> Table:
    indicators, rows = list(_indicators(country)), []
    ends = country.rows("projected").group_by("scenario", "indicator", "sex").agg(pl.col("year", "p50").last())
    last = {tuple(key): (year, median) for *key, year, median in ends.iter_rows()}
    for name in ["baseline", *names] if names else []:
        found = ((measure, last.get((name, measure.indicator, sex))) for _, measure, sex in indicators)
        rows.append([name, *(f"{measure.text(end[1])}\nin {end[0]}" if end else "" for measure, end in found)])
    columns = ["Scenario", *(label for label, _, _ in indicators)]
    title = "Each scenario's medians in its last year"
    return Table("scenario_figures", title, columns, rows, range(1, len(columns)), folded=True)
