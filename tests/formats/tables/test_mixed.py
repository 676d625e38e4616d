import pytest

from tests.formats.events import up


@pytest.mark.parametrize(
    "content",
    [
        "a,b 1 0\na,c 1 0\nb,c 1 0\n",
        "a,b 1 0\na,c 2 0\n",
        "a;b 5\nb;c 7\n",
        "a,b 1700000000\na,c 1700000060\n",
        "a,b up\na,c down\n",
        "a,b\t1\nb,c\t2\n",
        "a,b;0.5\na,c;0.25\n",
    ],
)
def test_two_separators_in_each_row_are_refused(refusal, content):
    assert "use one of them throughout" in refusal(content, skip_bad=True).cause


def test_names_with_commas_between_spaces(read, refusal):
    ring = "Bonn,NW Mainz,RP 2\nMainz,RP Ulm,BW 3\n"
    assert "--columns u,v,- for a weight" in refusal(ring).cause
    links = [up("Bonn,NW", "Mainz,RP"), up("Mainz,RP", "Ulm,BW")]
    assert read(ring, columns=("u", "v", None)) == links
    assert read("Bonn,NW Mainz,RP\nMainz,RP Ulm,BW\n") == links


def test_where_no_name_recurs_the_user_chooses(read, refusal):
    star = "Bonn,NW Mainz,RP 2\nBonn,NW Ulm,BW 3\n"
    assert "--separator" in refusal(star).cause
    assert read(star, separator=" ", columns=("u", "v", None))[1] == up("Bonn,NW", "Ulm,BW")


@pytest.mark.parametrize(
    "links",
    [
        [("core", "sw 1"), ("core", "sw 2")],
        [("core", "core 1"), ("core", "core 2")],
        [("sw 1", "sw 2"), ("sw 2", "sw 3")],
        [("New York", "York City"), ("Old Town", "New Town")],
        [("rack 1", "7"), ("rack 2", "8")],
    ],
)
def test_names_with_spaces_stay_whole(read, links):
    assert read("".join(f"{u},{v}\n" for u, v in links)) == [up(*link) for link in links]
