import pytest

from torpor.errors import InputError


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refusal(saved):
    """The message with which a reader refuses some content."""

    def message(reader, content, *args, **options):
        with pytest.raises(InputError) as caught:
            reader(saved(content), *args, **options)
        return str(caught.value)

    return message
