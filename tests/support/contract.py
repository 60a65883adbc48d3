"""Checks real replies and notifications against the schemas of the daemon's OpenRPC document."""

import collections
import json

import jsonschema

# jsonschema is slow, so long lists are checked at their ends, and frequent messages only at first.
ITEMS_AT_EACH_END = 5
CHECKS_PER_NAME = 40


def shortened(value):
    if isinstance(value, dict):
        return {key: shortened(member) for key, member in value.items()}
    if not isinstance(value, list):
        return value
    if len(value) > 2 * ITEMS_AT_EACH_END:
        value = value[:ITEMS_AT_EACH_END] + value[-ITEMS_AT_EACH_END:]
    return [shortened(item) for item in value]


class Contract:
    document = None  # the same for every daemon of one build

    def __init__(self, daemon):
        self.daemon, self.counts = daemon, collections.Counter()

    def load(self):
        if Contract.document is None:
            request = b'{"jsonrpc": "2.0", "id": 1, "method": "rpc.discover"}'
            Contract.document = json.loads(self.daemon.http("/api", request)[2])["result"]
        return Contract.document

    def _check(self, name, schema, value):
        self.counts[name] += 1
        if self.counts[name] <= CHECKS_PER_NAME:
            whole = {"allOf": [schema], "components": self.load()["components"]}
            validator = jsonschema.Draft7Validator(whole)
            error = jsonschema.exceptions.best_match(validator.iter_errors(shortened(value)))
            assert not error, f"{name} breaks its schema at {list(error.absolute_path)}: {error.message}"

    def check_reply(self, method, reply):
        if "error" in reply:
            self._check("an error", {"$ref": "#/components/schemas/Error"}, reply["error"])
        else:
            entry = next(entry for entry in self.load()["methods"] if entry["name"] == method)
            self._check(f"the result of {method}", entry["result"]["schema"], reply["result"])
        return reply

    def check_notification(self, message):
        schemas, name = self.load()["x-notifications"], message["method"]
        assert name in schemas, f"the notification {name} has no schema"
        self._check(f"the notification {name}", schemas[name], message["params"])
