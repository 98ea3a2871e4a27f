"""macOS and some editors store an accent apart from its letter."""

import pytest

from torpor.errors import InputError
from torpor.site.document import Document
from torpor.site.load import load_site
from torpor.site.schema import check_name

APART = "Bu\u0308ro"
SITE = f'format = "1"\n[nodes."{APART}"]\ngateway = true\n'


def test_a_site_file_gives_the_name_as_it_is_typed(write_site):
    assert list(load_site(write_site(SITE)).nodes) == ["Büro"]
    assert Document(SITE, "site.toml").entries()[-1].keys == ("nodes", "Büro", "gateway")


def test_a_new_name_must_be_typed_so_too():
    with pytest.raises(InputError, match="separate characters"):
        check_name(APART, "NAME")
