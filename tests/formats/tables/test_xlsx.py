import datetime

from tests.formats.events import down, up
from tests.formats.examples import workbook

MARCH_4 = 1741046400


def test_a_workbook_is_read_as_its_user_sees_it(read):
    when = datetime.datetime(2025, 3, 4)
    rows = [["From", "To", "Up", "Time"], [7, 7.0, True, when], [], ["NA", " b ", 0, when]]
    expected = [up("007", "7", t=MARCH_4), down("NA", "b", t=MARCH_4)]
    assert read(workbook(notes=[["Made by hand"]], padded=rows)) == expected


def test_a_workbook_of_several_tables_needs_a_choice(read, refusal):
    content = workbook(old=[["u", "v"], ["a", "b"]], new=[["Title"], ["u", "v"], ["a", "c"]])
    assert "--sheet" in refusal(content).cause
    assert read(content, sheet="New") == [up("a", "c")]
    assert "only 'Sheet', 'old', 'new'" in refusal(content, sheet="x").cause


def test_a_workbook_s_faults_are_named(refusal):
    content = workbook(links=[["u", "v"], ["a", "b"], ["a", "#N/A"]])
    assert refusal(content).line == 3
    assert "damaged" in refusal(content[:-40]).cause
