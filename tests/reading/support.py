"""A small catalogue, and what it must be read as."""

import numpy as np
import pytest

import jaxanneal
from tests.support import bracket, write

CATALOGUE = "name,area (mm²),inertia (mm^4),size (mm)\nRør 30,175.9,17329.5,30\nRør 60,1234.5,138600,60.3\n"
STOCK = [("Rør 30", 175.9e-6, 17329.5e-12, 0.015), ("Rør 60", 1234.5e-6, 138600e-12, 0.03015)]


def stock_from(folder, content, **options):
    (folder / "tubes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    catalogue = {"file": "tubes.csv", **options} if options else "tubes.csv"
    return jaxanneal.load(write(folder / "p.json", bracket(section={"catalogue": catalogue}))).sections.stock


def assert_is_stock(stock):
    assert [section.name for section in stock] == [row[0] for row in STOCK]
    assert np.array([section[1:4] for section in stock]) == pytest.approx(
        np.array([row[1:] for row in STOCK]), rel=1e-12, abs=0
    )
