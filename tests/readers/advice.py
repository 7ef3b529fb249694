"""Take a message at its word."""

import re
import tomllib

import pytest

from taxwright.core.errors import InputError


def advised(message, *keys):
    """The first value that a message gives for each key, read as the scenario would read it."""
    found = {}
    for key in keys:
        text = re.search(rf"(?<![\w`]){re.escape(key)} = .*", str(message))[0]
        for end in range(len(text), 0, -1):
            try:
                found |= tomllib.loads(text[:end])
                break
            except tomllib.TOMLDecodeError:
                continue
    return found


def refusal(read, *arguments, match=None, **keys):
    with pytest.raises(InputError, match=match) as raised:
        read(*arguments, **keys)
    return str(raised.value)
