"""A small file of each format that is read but not written, with its edges."""

import io
import json

import pytest

SBML = """<?xml version="1.0" encoding="UTF-8"?>
<sbml level="3" version="1"><model id="toy">
<listOfSpecies><species id="glc"/><species id="atp"/><species id="g6p"/><species id="idle"/>
</listOfSpecies>
<listOfReactions>
<reaction id="HEX" reversible="true">
<listOfReactants><speciesReference species="glc"/>
<speciesReference species="atp" stoichiometry="2"/></listOfReactants>
<listOfProducts><speciesReference species="g6p"/></listOfProducts>
<listOfModifiers><modifierSpeciesReference species="idle"/></listOfModifiers>
</reaction>
<reaction id="OUT"><listOfReactants><speciesReference species="g6p"/></listOfReactants></reaction>
</listOfReactions></model></sbml>
"""
COBRA = {
    "metabolites": [{"id": name} for name in ("glc", "atp", "g6p", "idle")],
    "reactions": [
        {"id": "HEX", "metabolites": {"glc": -1, "atp": -2.0, "g6p": 1}},
        {"id": "OUT", "metabolites": {"g6p": -1}},
    ],
}
REACTIONS = [(("glc", "atp"), ("g6p",)), (("g6p",), ())]
MEMBERSHIPS = [("edge", "node"), ("e1", "ash"), ("e1", "elm"), ("e2", "elm"), ("e2", "fir")]
TREES = [("ash", "elm"), ("elm", "fir")]
PAJEK = '*Vertices 5 3\n1 "ash"\n2 "elm"\n3 "fir"\n4 "wet wood"\n5 "hill"\n'


def parquet(rows):
    arrow, files = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    data = io.BytesIO()
    files.write_table(arrow.table({name: cells for name, *cells in zip(*rows, strict=True)}), data)
    return data.getvalue()


def xls(rows):
    pytest.importorskip("xlrd")
    book, data = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(data)
    return data.getvalue()


SPECIMENS = {
    "sets.gmt": ("WET\tna\tash\telm\nHILL\t\telm\tfir\n", TREES),
    "sets.txt": ("WET\thttps://a.test/1\tash\telm\nHILL\thttps://a.test/2\telm\tfir\n", TREES),
    "out.konect": ("% bip unweighted\n% 4 3 2\n1 1\n2 1\n2 2\n3 2\n", [("1", "2"), ("2", "3")]),
    "edges.net": (PAJEK + "*Edges\n1 4\n2 4\n5 2\n3 5\n", TREES),
    "lists.net": (PAJEK + "*Edgeslist\n4 1 2\n5 2 3\n", TREES),
    "matrix.net": (PAJEK + "*Matrix\n1 0\n1 1\n0 1\n", TREES),
    "model.xml": (SBML, REACTIONS),
    "model.json": (json.dumps(COBRA), REACTIONS),
    "equations.txt": ("HEX: glc + 2 atp <=> g6p\nOUT: g6p ->\n", REACTIONS),
    "table.parquet": (parquet, TREES),
    "table.xls": (xls, TREES),
}


def content_of(name):
    content = SPECIMENS[name][0]
    return content(MEMBERSHIPS) if callable(content) else content.encode()
