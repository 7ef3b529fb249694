"""An explorer in a process of its own, and requests to it."""

import json
import os
import re
import signal
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

TESTS = Path(__file__).parents[1]
AWKWARD = "<b>x</b> %{y} &amp; <a href='#'>$z$</a>"


class Served:
    def __init__(self, folder, *arguments):
        self.folder, self.temporary = folder, folder / "temporary"
        self.temporary.mkdir()
        paths = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
        with (folder / "errors.txt").open("w") as errors:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "explorer.launch", "explore", "--no-browser", *arguments],
                cwd=folder,
                env={**os.environ, "PYTHONPATH": paths, "TMPDIR": str(self.temporary)},
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )
        printed = re.search(r"http://127.0.0.1:(\d+)/([\w-]+)/", self.process.stdout.readline())
        assert printed, self.errors
        self.address, self.port, self.token = printed[0], int(printed[1]), printed[2]

    @property
    def errors(self):
        return (self.folder / "errors.txt").read_text()

    def connect(self):
        return HTTPConnection("127.0.0.1", self.port, timeout=300)

    def request(self, path, body=None, headers=None):
        """The status and the content. A path that begins with / is sent without the token."""
        connection = self.connect()
        whole = path if path.startswith("/") else f"/{self.token}/{path}"
        connection.request("GET" if body is None else "POST", whole, body, headers or {})
        with connection.getresponse() as response:
            reply = response.status, response.read()
        connection.close()
        return reply

    def run(self, keys, scenario="own"):
        """The run's messages, of each kind the last."""
        _, lines = self.request("api/runs", json.dumps({"scenario": scenario, "keys": keys}))
        return {k: v for line in lines.splitlines() for k, v in json.loads(line).items()}

    def upload(self, name, content, headers=None, **query):
        path = f"api/uploads?{urlencode({'name': name, **query})}"
        return json.loads(self.request(path, content, headers)[1])

    def end(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()
            self.process.stdout.close()
