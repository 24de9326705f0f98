import json


def test_it_lists_each_group_with_its_order_and_limit(run):
    header, *rows = run("groups --elem hex").stdout.splitlines()
    assert header.split()[:4] == ["name", "order", "highest", "degree"]
    assert len(rows) == 33
    assert rows[2].split(maxsplit=3) == ["td", "24", "60", "every symmetry of an inscribed tetrahedron"]


def test_a_degree_adds_the_equations_and_the_bound(run):
    records = {r["name"]: r for r in json.loads(run("groups --elem tri --degree 5 --json").stdout)}
    assert [record["order"] for record in records.values()] == [6, 3, 2, 1]
    assert (records["none"]["equations"], records["full"]["lower_bound"]) == (21, 7)
    assert records["rotation"]["generators"] == ["120"]


def test_without_an_element_it_lists_them_all(run, refused):
    assert len(json.loads(run("groups --json").stdout)) == 95
    assert {r["element"] for r in json.loads(run("groups --degree 150 --json").stdout)} == {"line", "tri"}
    assert "outside the range 1-60" in refused("groups --elem hex --degree 61")
