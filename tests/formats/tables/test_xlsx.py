import datetime
import io

import openpyxl

from tests.formats.events import down, up

MARCH_4 = 1741046400


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if title == "padded":
            sheet["A2"].number_format = "000"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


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
