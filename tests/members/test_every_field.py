"""Whatever is declared in `MemberField` is merged, erased, undone, imported and exported."""

import pytest

from app.members.fields import MemberField
from app.text import camel
from tests.support import member_fields


@pytest.mark.parametrize("field", MemberField)
def test_everything_follows_from_its_declaration(api, field):
    member_fields.check_all(api, camel(field))
