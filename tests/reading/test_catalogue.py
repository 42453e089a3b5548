"""Section tables."""

import pytest

import jaxanneal
from jaxanneal import InputError
from tests.reading.support import CATALOGUE, assert_is_stock, stock_from

approx = pytest.approx


@pytest.mark.parametrize(
    "text",
    [
        CATALOGUE.replace(",", ";").replace(".", ","),
        CATALOGUE.replace(",", ";").replace(".", ",").replace("17329", "17.329").replace("138600", "138 600"),
        CATALOGUE.replace(",", "\t"),
        CATALOGUE.replace("1234.5", '"1,234.5"'),
        "sep=,\nSteel tubes, 2026\n\n" + CATALOGUE.replace("\n", "\n,,,\n\n"),
        CATALOGUE.replace("name,area", " NAME , Area").replace("inertia", "Least Inertia").replace("\n", ",\n"),
        "D,note,I_min [cm4],A_cm2,Section\n30 mm,x,1.73295,1.759,Rør 30\n60.3 mm,,13.86,12.345,Rør 60",
    ],
)
def test_catalogues_as_spreadsheets_save_them(tmp_path, text):
    assert_is_stock(stock_from(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name;area;inertia;size\na;1.234;5;6", "line 2, area: '1.234' is ambiguous"),
        ("name,area,inertia,size\na,1,5,6,7", "line 2: has more cells than the header"),
        ("name,area,inertia,size\na,1,,6", "line 2, inertia: '' is not a number"),
        ("name,area,inertia,size\na,-1,5,6", "greater than 0"),
        ("name,area (kg),inertia,size\na,1,5,6", "not a unit of area"),
        ("name,area,inertia,size\na,1,5,6\na,2,5,6", "two different sections are named 'a'"),
        ("name,area\na,1", "no header row"),
    ],
)
def test_bad_catalogues(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        stock_from(tmp_path, text)


def test_a_stored_problem_needs_no_catalogue_file(tmp_path):
    stock = stock_from(tmp_path, CATALOGUE)
    document = jaxanneal.load(tmp_path / "p.json").document
    (tmp_path / "tubes.csv").unlink()
    assert jaxanneal.load(document).section.stock == stock
