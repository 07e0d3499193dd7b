import pickle
import subprocess
import sys
from dataclasses import replace

import pytest
from bs4 import BeautifulSoup
from checked import at, changed, made_up

from cohortflow.expectations.data_docs import write_data_docs
from cohortflow.expectations.validation import validate
from cohortflow.settings.data import DataSettings
from cohortflow.transforms.harmonise.country import harmonise

pytestmark = pytest.mark.slow

MARKUP = "<script>alert(1)</script> {{ 7 * 7 }} $text"


def validated(country, extract):
    return validate(country, [extract], harmonise([extract], DataSettings()))


def page(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def statuses(folder):
    return [[cell.text for cell in row("td")[:2]] for row in page(folder / "index.html").tbody("tr")]


@pytest.fixture(scope="module")
def sound():
    return validated("XMA", made_up("deaths"))


@pytest.fixture(scope="module")
def blocked():
    return validated("XMB", replace(changed(made_up("deaths"), -1.0, at(2001, 7, "male")), table=MARKUP))


def test_a_country_is_replaced_and_the_others_stay(tmp_path, sound, blocked):
    write_data_docs(tmp_path, [sound, blocked])
    assert statuses(tmp_path) == [["XMB", "quarantined"], ["XMA", "passed"]]
    files = sorted(tmp_path.rglob("*"))
    write_data_docs(tmp_path, [validated("XMB", made_up("deaths"))])
    assert statuses(tmp_path) == [["XMA", "passed"], ["XMB", "passed"]]
    assert sorted(tmp_path.rglob("*")) == files


def test_a_page_shows_each_check_and_its_cells_as_text(tmp_path, blocked):
    write_data_docs(tmp_path, [blocked])
    shown = page(tmp_path / "validations" / "XMB.html")
    assert len(shown.select(".reason")) == blocked.tables["checks"].height
    assert "2001 male age 7" in shown.select_one(".blocking td table").text
    assert MARKUP in shown.select_one(".blocking td table").text
    assert shown("script") == []


def test_pages_need_no_network_and_can_be_moved(tmp_path, blocked):
    write_data_docs(tmp_path, [blocked])
    for path in tmp_path.rglob("*.*"):
        assert str(tmp_path) not in path.read_text(encoding="utf-8")
    for path in tmp_path.rglob("*.html"):
        assert page(path).select("[src], link[rel=stylesheet]") == []
        assert all((path.parent / link["href"]).is_file() for link in page(path)("a"))


def test_a_damaged_result_does_not_stop_the_others(tmp_path, sound, blocked):
    write_data_docs(tmp_path, [blocked])
    (tmp_path / "validations" / "XMB.json").write_text("{")
    write_data_docs(tmp_path, [sound])
    assert statuses(tmp_path) == [["XMA", "passed"]]


def test_a_process_that_validated_nothing_writes_the_same_page(tmp_path, blocked):
    script = (
        "import pathlib, pickle, sys; from cohortflow.expectations.data_docs import write_data_docs;"
        "assert 'great_expectations' not in sys.modules;"
        "write_data_docs(pathlib.Path(sys.argv[1]), [pickle.load(sys.stdin.buffer)])"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "there"], input=pickle.dumps(blocked), check=True)
    write_data_docs(tmp_path / "here", [blocked])
    here, there = (page(tmp_path / folder / "validations" / "XMB.html") for folder in ("here", "there"))
    assert here.text == there.text
