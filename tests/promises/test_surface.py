from pathlib import Path

from tests.promises.surface import surface


def test_all_that_was_released_is_still_there():
    lines = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
    owners = dict(line.split(" = ") for line in lines)
    released = {f"{owner} {part}" for owner, parts in owners.items() for part in parts.split()}
    assert released
    assert released - set(surface()) == set()
