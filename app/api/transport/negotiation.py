"""In which form a client wants its answer, going by its `Accept` header."""

from enum import StrEnum
from functools import lru_cache


class Form(StrEnum):
    JSON = "application/json"
    GRAPHQL_RESPONSE = "application/graphql-response+json"
    EVENTS = "text/event-stream"
    PARTS = "multipart/mixed"


STREAMS = frozenset({Form.EVENTS, Form.PARTS})
SINGLE = frozenset(Form) - STREAMS

_FORMS = {form.value: form for form in Form} | {"*/*": Form.JSON, "application/*": Form.JSON}


@lru_cache(64)
def preferred(accept: str, among: frozenset[Form] = frozenset(Form)) -> Form:
    """The best liked, or among equals the first. A client that likes none gets JSON."""
    best, best_quality = Form.JSON, 0.0
    for choice in accept.lower().replace(" ", "").split(","):
        media_type, *pairs = choice.split(";")
        parameters = dict(pair.partition("=")[::2] for pair in pairs)
        form, quality = _FORMS.get(media_type), _quality(parameters.get("q", "1"))
        # Without that parameter, parts are those of `@defer`, which this schema does not have.
        if form is Form.PARTS and "subscriptionspec" not in parameters:
            continue
        if form and form in among and quality > best_quality:
            best, best_quality = form, quality
    return best


def _quality(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return 0
