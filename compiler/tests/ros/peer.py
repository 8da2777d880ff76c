"""Runs one scenario, such as `topics.name`, against a compiled program."""

import importlib
import socket
import sys

if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == [], "use tools/private-network"
    module, scenario = sys.argv[1].split(".")
    getattr(importlib.import_module(module), scenario)(sys.argv[2])
