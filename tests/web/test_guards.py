"""Who may see and change what, and what a click does to the file of decisions."""

import json
from pathlib import Path

import pytest
from helpers import write

import svdb


def decide(client, *decision, reason="seen in the reads", token="secret", **more):
    form = {"decision": json.dumps([*decision, None][:3]), "reason": reason, "token": token, "author": "AB"}
    return client.post("/decide", data=form | {"back": "//elsewhere.example"}, **more)


def statuses(client):
    return [(it["action"], it["status"]) for it in client.get("/decisions.json").json["decisions"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--host", "192.0.2.1"], "Add --public"),
        (["--allow-host", "sv.example"], "Add --public"),
        (["--public", "--edit"], "takes none"),
        (["--port", "70000"], "is no port"),
    ],
)
def test_options_that_would_show_too_much_are_refused_before_anything_is_opened(cli, options, message):
    assert message in cli("serve", "--db", "missing", *options, code=2).err


def test_only_its_own_names_get_an_answer(laboratory, serve):
    hosts = ("localhost:80", "127.0.0.1", "[::1]:9", "sv.example", "localhost.sv.example", "192.0.2.1")
    for options, expected in (({}, 3), ({"behind_proxy": True, "allowed_hosts": ("SV.example",)}, 4)):
        client = serve(**options)
        answers = [client.get("/style.css", headers={"Host": host}) for host in hosts]
        assert [it.status_code for it in answers] == [200] * expected + [421] * (6 - expected)
        assert all("default-src 'none'" in it.headers["Content-Security-Policy"] for it in answers)


def test_sql_reads_only_the_tables_and_ends_in_time(laboratory, serve, monkeypatch):
    client = serve()
    own_file = Path("people.tsv").absolute()
    refused = [f"from read_text('{own_file}')", f"from '{own_file}'", f"from glob('{own_file.parent}/*')"]
    refused += [f"copy clusters to '{own_file}.csv'", "create table t as select 1", "set enable_external_access = true"]
    for query in refused:
        assert client.get("/sql.json", query_string={"q": query}).status_code == 400, query
    monkeypatch.setattr("svdb.web.pages.private.SECONDS", 0.2)
    assert "second" in client.get("/sql.json?q=select sum(hash(range)) from range(1e13::bigint)").json["error"]
    assert client.get("/sql.json?q=select count(*) as n from clusters").json == [{"n": 5}]


def test_nothing_is_decided_without_edit_its_token_and_its_own_page(laboratory, serve):
    before, client = Path("decisions.tsv").read_bytes(), serve(edit=True)
    assert decide(serve(), "exclude", "SVDB1").status_code == 403
    assert decide(client, "exclude", "SVDB1", token="guess").status_code == 403
    assert decide(client, "exclude", "SVDB1", headers={"Origin": "http://elsewhere.example"}).status_code == 403
    assert "secret" not in client.get("/review?token=guess").text
    assert "secret" not in client.get("/?token=secret").location and "secret" in client.get("/review").text
    assert Path("decisions.tsv").read_bytes() == before


def test_a_decision_is_checked_waits_for_the_job_and_can_be_undone(laboratory, serve):
    client = serve(edit=True)
    assert decide(client, "join", "SVDB2", "SVDB3").location == "/decisions"
    one_line = Path("decisions.tsv").read_text()
    for wrong in (("separate", "kid2", "ann2"), ("exclude", "SVDB3"), ("note", "nothing"), ("join", "SVDB2", "SVDB3")):
        assert decide(client, *wrong).status_code == 409, wrong
    assert decide(client, "exclude", "SVDB1", reason=" ").status_code == 409
    assert Path("decisions.tsv").read_text() == one_line and statuses(client) == [("join", "pending")]

    svdb.curate("job.toml")
    assert statuses(client) == [("join", "applied")] and client.get("/review.json").json == {"items": []}
    undo = {"token": "secret", "line": 2, "decision": "join SVDB2 SVDB3"}
    assert [client.post("/undo", data=undo).status_code for _ in range(2)] == [303, 409]
    assert statuses(client) == [("join", "withdrawn")] and "# undone: join" in Path("decisions.tsv").read_text()
    assert svdb.curate("job.toml").clusters == 5


def test_a_file_of_decisions_stays_as_its_owner_saved_it(laboratory):
    files = [
        b"",
        b"note\tkid1\t\tno line end",
        "first;action;second;reason\r\nkid1;note;;\u00e4\r\n".encode("utf-8-sig"),
        "action\tfirst\tsecond\treason\r\n".encode("utf-16"),
    ]
    with svdb.Database("db") as db, db.snapshot() as now:
        for saved in files:
            write("own.csv", saved)
            line = now.decide("own.csv", "verdict", "SVDB4", "benign", reason='a; "b"\nexclude\tSVDB1', author="AB")
            last = now.decisions("own.csv").row(-1, named=True)
            assert Path("own.csv").read_bytes().startswith(saved)
            assert (last["line"], last["second"]) == (line, "benign")
            assert last["reason"].startswith('a; "b" exclude SVDB1')
