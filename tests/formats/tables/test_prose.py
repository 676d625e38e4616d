import pytest

from tests.formats.events import up

TEXTS = {
    "a routing daemon's log": "2025/03/04 10:00:00 LDP: peer 192.0.2.1, state now Operational\n"
    * 2,
    "levels": "2025-03-04T10:00:00 INFO started\n2025-03-04T10:00:09 WARN retrying\n",
    "milliseconds": "2025-03-04 10:00:00,123 pool: ready\n2025-03-04 10:00:01,456 pool: idle\n",
    "port changes": "2025-03-04 10:00:00 eth0 link down\n2025-03-04 10:00:05 eth0 link up\n",
    "kernel": "[ 1.20] eth0: renamed\n[ 1.31] bond0: enslaved\n",
    "a web server's log": '192.0.2.1 - - [04/Mar/2025:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n',
    "an exported log": "time,host,message\n1700000000,r1,the fan has stopped turning\n",
    "a letter": "Dear all, please find the new list attached\nAs ever, tell me what is wrong\n",
    "words like headings": "Traffic goes from Bonn to Mainz\nand from there on to Trier or\n"
    "else it takes the long way round by Ulm\n",
    "a paragraph": "The ring was built in the spring.\nIt has never failed since then.\n",
    "settings": "host = r1\nport = 22\n",
    "named lists": "core: left\nleft: edge\n",
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_that_is_no_table_is_refused_with_no_advice_to_read_it_as_one(refusal, name):
    cause = refusal(TEXTS[name], skip_bad=True).cause
    assert "no table" in cause and "--columns" not in cause and "--skip-bad" not in cause


@pytest.mark.parametrize(
    "name", ["Saint Jean de la Ruelle", "2001:db8::", "00:00:5e:00:53:01", "10:20:30:40:50:60"]
)
def test_unusual_names_are_names(read, name):
    assert read(f"{name},b\n") == [up(name, "b")]


def test_the_user_has_the_last_word(read):
    name = "the hut by the lake"
    assert read(f"{name},b\n", format="csv") == read(f"from,to\n{name},b\n") == [up(name, "b")]
    assert read(f"from,to,remark\na,b,{name}\n") == [up("a", "b")]
