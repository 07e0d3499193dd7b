"""Made-up files, spoilt and revised, and what a home shows."""

import shutil

from command import Cohortflow

VIEWS = ("mortality", "population", "fits", "coefficients", "projections", "projected_population")


def copy_of(published, folder):
    """The command on a private copy of a published home."""
    shutil.copytree(published.home, folder)
    return Cohortflow(folder, published.environment["PREFECT_API_URL"], settings=None)


def contents(cohortflow, country="%", views=VIEWS):
    """A digest of each view's rows."""
    query = "SELECT count(*), sum(hash(v)) FROM {} AS v WHERE country LIKE ?"
    return {view: cohortflow.rows(query.format(view), country) for view in views}


def edited(file, folder, change, released="15 Jan 2026"):
    """A later release of an HMD file. `change(year, age, female, male)` gives a row's two figures, or None to end."""
    title, blank, header, *rows = file.read_text().splitlines()
    lines = [title.replace("15 Jan 2025", released), blank, header]
    for row in rows:
        year, age, female, male, _ = row.split()
        figures = change(int(year), int(age.rstrip("+")), float(female), float(male))
        if figures is None:
            break
        lines.append(f"{year} {age} {figures[0]:.2f} {figures[1]:.2f} {sum(figures):.2f}")
    folder.mkdir(exist_ok=True)
    (folder / file.name).write_text("\n".join(lines) + "\n")
    return folder / file.name


def revised_deaths(sample, folder):
    """DEMO1's deaths, 3% more at ages 60-89 in the last year."""

    def more(year, age, female, male):
        factor = 1.03 if year == 2023 and 60 <= age < 90 else 1
        return female * factor, male * factor

    return edited(sample / "DEMO1.Deaths_1x1.txt", folder, more)
