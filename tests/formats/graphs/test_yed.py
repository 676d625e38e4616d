"""Drawings as yEd saves them."""

import pytest

from tests.formats.events import node, up

DESKTOP = (
    '<y:ShapeNode><y:Geometry x="{1}" y="5"/><y:NodeLabel hasText="false"/>'
    '<y:NodeLabel>{0}<y:LabelModel>\n<y:SmartNodeLabelModel distance="4"/></y:LabelModel>\n'
    "</y:NodeLabel></y:ShapeNode>"
)
LIVE = '<y:Label>\n<y:Label.Text>{0}</y:Label.Text></y:Label><y:RectD X="{1}" Y="5"/>'
NODES = [node("a", label="Roof", pos=(1, 5)), node("b", label="Yard", pos=(2, 5))]


def drawing(shape, *pairs):
    def drawn(name, label, x, within=""):
        return f'<node id="{name}"><data key="d">{shape.format(label, x)}</data>{within}</node>'

    edges = "".join(
        f'<edge source="{u}" target="{v}" sourceport="p0" targetport="p0">'
        f'<data key="e">{shape.format("10G", 0)}</data></edge>'
        for u, v in pairs
    )
    members = (
        f'<graph edgedefault="directed">{drawn("a", "Roof", 1)}{drawn("b", "Yard", 2)}</graph>'
    )
    return (
        '<graphml xmlns:y="http://www.yworks.com/xml/graphml"><graph edgedefault="directed">'
        f"{drawn('g', 'Site', 0, members)}{edges}</graph></graphml>"
    )


@pytest.mark.parametrize("shape", [DESKTOP, LIVE])
def test_a_group_is_no_node_and_each_line_is_a_link(read, notes, shape):
    assert read(drawing(shape, "ab", "ba")) == [*NODES, up("a", "b"), up("b", "a", key="2")]
    assert not notes


def test_a_group_with_a_link_is_a_node_and_told(read, notes):
    assert read(drawing(DESKTOP, "ag")) == [
        *NODES,
        up("a", "g"),
        node("g", label="Site", pos=(0, 5)),
    ]
    assert "ends at a group" in notes[0]


def test_the_same_in_gml(read):
    content = """Creator "yFiles" graph [ directed 1 node [ id 0 label "Site" isGroup 1 ]
        node [ id 1 label "a" gid 0 graphics [ x 1 y 2 ] ] node [ id 2 label "b" gid 0 ]
        edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]"""
    assert read(content) == [node("a", pos=(1, 2)), node("b"), up("a", "b"), up("b", "a", key="2")]
