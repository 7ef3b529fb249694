"""Store the installed release's interface: python tests/released/record.py COMMIT"""

import json
import os
import sys
import tempfile

import interface

import taxwright
from taxwright import examples

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    results = {name: taxwright.run(name) for name in examples.descriptions()}
    os.chdir(interface.RECORDS)
sections = {
    "names": interface.names(),
    "flags": interface.flags(),
    "keys": interface.keys(),
    "outputs": {name: interface.outputs(result) for name, result in results.items()},
    "defaults": {name: interface.resolved_keys(result) for name, result in results.items()},
}
blocks = (
    f'"{title}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in section.items()) + "\n}"
    for title, section in sections.items()
)
with open(f"{sys.argv[1]}.json", "x", encoding="utf-8") as file:
    file.write("{\n" + ",\n".join(blocks) + "\n}\n")
