import pytest

import class_list

ROWS = [["Name", "Variant"], ["Zoë Student", "12"], ["Second, A.", "7"]]


def read(tmp_path, data):
    (tmp_path / "class.csv").write_bytes(data)
    return class_list.read(tmp_path / "class.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_a_spreadsheets_list(tmp_path, encoding, separator, end):
    text = end.join(separator.join(f'"{cell}"' for cell in row) for row in ROWS) + end + separator + end
    assert read(tmp_path, text.encode(encoding)) == [("Zoë Student", 12), ("Second, A.", 7)]


@pytest.mark.parametrize("title", ["sep=;", "Radio 101, autumn, group 2\n;"])
def test_a_title_is_no_student(tmp_path, capsys, title):
    assert read(tmp_path, f"{title}\nName;Variant\nSecond, A.;7".encode()) == [("Second, A.", 7)]
    assert "is taken for the header" in capsys.readouterr().err


def test_bare_names_are_numbered(tmp_path):
    assert read(tmp_path, b"one\n\ntwo\none") == [("one", 1), ("two", 2), ("one", 3)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no student"),
        (b"name,variant\n", "no student"),
        (b"name,variant\na,1\nb,1", "line 3: a has variant 1"),
        (b"name,variant\na,1\nb", "line 3: a variant is a whole number"),
        (b"name,variant\na,1000", "from 0 to 999"),
        (b"Radio 101\n\nname,variant\na,x", "line 4: a variant is a whole number"),
        (b"PK\x03\x04\x00", 'save it as "CSV UTF-8"'),
        ("Zoë".encode("cp1252"), 'save it as "CSV UTF-8"'),
        ("Zoe".encode("utf-16"), 'save it as "CSV UTF-8"'),
    ],
)
def test_a_mistake_is_named(tmp_path, data, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, data)
