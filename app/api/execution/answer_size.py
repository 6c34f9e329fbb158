"""The limit on an answer's size. A query's cost cannot know how long its values are."""

from typing import Any

from graphql import ExecutionResult, GraphQLError, GraphQLLeafType
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext

from app.api.execution.limits import MAX_ANSWER_BYTES
from app.api.transport import wire
from app.errors import LimitExceeded

_AT_ONCE = 1000


class WeighingExecutor(StrawberryGraphQLCoreExecutionContext):
    """Refuses before encoding the answer, which is when a repeated value would take memory."""

    answer_bytes = 0

    def complete_leaf_value(self, return_type: GraphQLLeafType, result: Any) -> Any:  # type: ignore[override]
        leaf = super().complete_leaf_value(return_type, result)
        self._weigh(leaf)
        return leaf

    def build_response(self, data: Any) -> Any:
        if self.answer_bytes > MAX_ANSWER_BYTES:
            message = f"The answer is larger than {MAX_ANSWER_BYTES >> 20} MB. Ask for less."
            return ExecutionResult(None, [GraphQLError("", original_error=LimitExceeded(message))])
        return super().build_response(data)

    def weighed(self, leaves: list[Any]) -> list[Any]:
        for start in range(0, len(leaves), _AT_ONCE):
            self._weigh(leaves[start : start + _AT_ONCE])
        return leaves

    def _weigh(self, value: object) -> None:
        if self.answer_bytes <= MAX_ANSWER_BYTES:
            self.answer_bytes += len(wire.encode(value))
