import pytest

from quadgen.formats.search_file import History, SearchFile


def test_fruitless_time_adds_up_until_the_count_falls(tmp_path):
    def after(seconds, before, nodes):
        SearchFile(tmp_path / "tet_9.h5").add_search(seconds, before, nodes, b"one\ntwo")
        return SearchFile(tmp_path / "tet_9.h5").history[:2]

    assert [after(2, 61, 61), after(3, 61, 61), after(4, 61, 59)] == [(2, 2), (5, 5), (9, 0)]
    assert SearchFile(tmp_path / "tet_9.h5").memory() == b"one\ntwo"
    assert [path.name for path in tmp_path.iterdir()] == [".tet_9.h5.search"]


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\x00",
        b"[" * 5000,
        b"7",
        b'{"fruitless": "x"}',
        b'{"fruitless": NaN}',
        b'{"searched": -1.0}',
    ],
    ids=lambda content: ascii(content[:20]),
)
def test_a_damaged_file_counts_as_empty(tmp_path, content):
    (tmp_path / ".a.h5.search").write_bytes(content)
    file = SearchFile(tmp_path / "a.h5")
    assert (file.history, file.memory()) == (History(), b"")


def test_a_file_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / ".a.h5.search").mkdir()
    file = SearchFile(tmp_path / "a.h5")
    file.add_search(2, 7, 7, b"lost")
    assert (file.history.fruitless, file.memory()) == (2, b"")
