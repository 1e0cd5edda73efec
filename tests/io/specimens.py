"""A small file of each format that is read but not written."""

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


LINKS = "ash-elm elm-fir fir-oak ash-oak ash-yew"
_NODES = ["ash", "elm", "fir", "oak", "yew"]
_MATRIX = ["0 1 0 1 1", "1 0 1 0 0", "0 1 0 1 0", "1 0 1 0 0", "1 0 0 0 0"]


def _each_link(line):
    """{0} and {1} are its ends, and {2} and {3} their numbers from 1."""
    pairs = [link.split("-") for link in LINKS.split()]
    return "".join(line.format(*x, *(_NODES.index(end) + 1 for end in x)) + "\n" for x in pairs)


def _each_node(line):
    """{0} is its name, {1} its number and {2} its row of the adjacency matrix."""
    return "".join(line.format(name, k + 1, _MATRIX[k]) + "\n" for k, name in enumerate(_NODES))


# That one undirected graph, in each format that holds graphs.
GRAPHS = {
    "a.txt": _each_link("{0} {1}"),
    "a.edgelist": _each_link("{0} {1} {{}}"),
    "gephi.csv": "Source,Target,Type,Weight\n" + _each_link("{0},{1},Undirected,1"),
    "a.csv": f"tree {' '.join(_NODES)}\n{_each_node('{0} {2}')}".replace(" ", ","),
    "a.sif": _each_link("{0} pp {1}"),
    "a.net": "*Vertices 5\n" + _each_node('{1} "{0}" 0.1 0.2') + "*Edges\n" + _each_link("{2} {3}"),
    "a.dl": "DL N=5\nFORMAT = FULLMATRIX\nLABELS:\n"
    + _each_node("{0}")
    + "DATA:\n"
    + _each_node("{2}"),
    "a.graph": "5 5\n2 4 5\n1 3\n2 4\n1 3\n1\n",
    "a.mtx": "%MatrixMarket matrix coordinate pattern symmetric\n5 5 5\n" + _each_link("{3} {2}"),
    "a.gml": "graph [\ndirected 0\n"
    + _each_node('node [ id {1} label "{0}" ]')
    + _each_link("edge [ source {2} target {3} value 1 ]")
    + "]\n",
    "a.graphml": '<?xml version="1.0"?>\n<graphml><key id="w" for="edge" attr.name="weight" '
    'attr.type="int"><default>1</default></key>\n<graph edgedefault="undirected">\n'
    + _each_node('<node id="{0}"/>')
    + _each_link('<edge source="{0}" target="{1}"><data key="w">1</data></edge>')
    + "</graph></graphml>\n",
    "a.gexf": '<gexf><graph defaultedgetype="undirected"><nodes>\n'
    + _each_node('<node id="{1}" label="{0}"/>')
    + "</nodes><edges>\n"
    + _each_link('<edge source="{2}" target="{3}" weight="1.0"/>')
    + "</edges></graph></gexf>\n",
}
