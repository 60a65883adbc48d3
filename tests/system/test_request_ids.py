"""A reply has its request's id, letter for letter, and a wrong method is told the right ones."""

import json

import pytest

from raw_client import RawClient

IDS = [
    *"9007199254740993 -9223372036854775809 18446744073709551615 0.1 1.50 -0 1e400 2E+3 1.0e-7".split(),
    "7" * 200,
]


def ids_of(daemon, text):
    """Numbers are kept as they were written."""
    reply = json.loads(daemon.http("/api", text.encode())[2], parse_int=str, parse_float=str)
    return [each["id"] for each in reply] if isinstance(reply, list) else reply["id"]


def request(number, method):
    return f'{{"params":{{"id":1}},"x":"\\"id\\":5,","method":"{method}", "id" : {number} ,"jsonrpc":"2.0"}}'


def test_a_numeric_id_comes_back_as_it_was_written(daemon):
    # At once, with an error of the envelope's, and later from the database.
    for method in ("device.list", "nothing", "session.get"):
        assert [ids_of(daemon, request(number, method)) for number in IDS] == IDS
        batch = ["[1,2]", '{"jsonrpc":"2.0","method":"x"}', *(request(number, method) for number in IDS)]
        first, *others = ids_of(daemon, "[" + ",".join(batch) + "]")
        assert first is None and sorted(others) == sorted(IDS)
    assert ids_of(daemon, '{"\\u0069d":9007199254740993,"id":2}') == "9007199254740993"


@pytest.mark.parametrize("number, answer", [("01", "1"), ("1.", "1"), ("1e", None), ("1 2", None)])
def test_an_id_that_is_no_json_number_never_spoils_the_reply(daemon, number, answer):
    assert ids_of(daemon, request(number, "device.list")) == answer


def test_allow_names_every_method_of_the_path(daemon):
    for path, allowed in [("/api", "POST, GET, HEAD"), ("/metrics", "GET, HEAD"), ("/api/imports", "POST")]:
        with RawClient(daemon.port) as client:
            status, headers, _ = client.request(f"DELETE {path}", daemon.token)
        assert (status, headers["Allow"]) == (405, allowed)
