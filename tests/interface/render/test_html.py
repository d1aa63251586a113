from xml.etree import ElementTree

import kantor
from kantor.render.html import table_html
from kantor.render.tables import Table


def rows(html):
    return [[cell.text for cell in row] for row in ElementTree.fromstring(f"<div>{html}</div>").iter("tr")]


def test_a_result_shows_its_proof_and_its_boxes():
    result = kantor.maximize("4*x^2 - x^4", {"x": (-8, 10)})
    shown = rows(result._repr_html_())
    assert shown[0] == ["maximum", f"{result.bounds}, proven"]
    assert [row[0] for row in shown[-3:]] == ["box", "1", "2"]


def test_an_uncertified_result_says_so_and_its_names_stay_text():
    result = kantor.minimize(lambda x: x[0] ** 2, {"<b>&": (-1, 2)}, method="direct", max_evals=50)
    shown = dict(rows(result._repr_html_()))
    assert "not proven" in shown["best value"]
    assert shown["best point"].startswith("<b>& = ")


def test_a_comparison_shows_its_range_and_its_forms():
    shown = rows(kantor.compare("3*x^2 - 6*x + 4", {"x": (0, 2)}, ["natural", "horner"])._repr_html_())
    assert shown[0][0] == "true range"
    assert [row[:2] for row in shown[2:]] == [["natural", "[-8, 16]"], ["horner", "[-8, 4]"]]


def test_every_part_of_a_table_is_escaped():
    html = table_html(Table(["<i>"], [["</td>&lt;"]], "<script>"))
    assert rows(html) == [["<i>"], ["</td>&lt;"]]
    assert "<script>" not in html
