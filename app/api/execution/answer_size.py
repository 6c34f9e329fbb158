"""Keeping an answer within its request's share of memory, and within the limit on its size."""

from typing import Any

from graphql import ExecutionResult, GraphQLError, GraphQLLeafType
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext

from app.api.context import Context
from app.api.execution.limits import MAX_ANSWER_BYTES
from app.api.transport import wire
from app.db import memory
from app.db.memory import Share
from app.errors import LimitExceeded

_AT_ONCE = 200
_BYTES_PER_ERROR = 8000
"""An error keeps its traceback, and a list can have one for each of its rows."""


class WeighingExecutor(StrawberryGraphQLCoreExecutionContext):
    """Refuses before encoding the answer, which is when a repeated value would take memory."""

    answer_bytes = 0
    share: Share | None = None

    def execute_operation(self, serially: bool | None = None) -> Any:
        self.share = memory.current.get()
        if self.share and isinstance(self.context_value, Context):
            return self._execute_within(self.share, serially)
        return super().execute_operation(serially)

    async def _execute_within(self, share: Share, serially: bool | None) -> Any:
        try:
            await share.take(self.context_value.most_fields * memory.BYTES_PER_VALUE)
            result: Any = super().execute_operation(serially)
            if self.is_awaitable(result):
                result = await result
            if self.answer_bytes > MAX_ANSWER_BYTES:
                size = MAX_ANSWER_BYTES // memory.MB
                raise LimitExceeded(f"The answer is larger than {size} MB. Ask for less.")
            await share.take(self.answer_bytes)
        except LimitExceeded as error:
            # Its traceback would hold on to all that was read.
            refusal = GraphQLError("", original_error=LimitExceeded(str(error)))
            return ExecutionResult(None, [refusal])
        return result

    def execute_field(self, *arguments: Any) -> Any:
        if self.share and self.share.refusal:
            return None  # The whole answer is refused, so the rest of it is not worked out.
        return super().execute_field(*arguments)

    def handle_field_error(self, *arguments: Any) -> None:
        try:
            if self.share:
                self.share.take_now(_BYTES_PER_ERROR)
        except LimitExceeded:
            return
        super().handle_field_error(*arguments)

    def complete_leaf_value(self, return_type: GraphQLLeafType, result: Any) -> Any:  # type: ignore[override]
        leaf = super().complete_leaf_value(return_type, result)
        self._weigh(leaf)
        return leaf

    def weighed(self, leaves: list[Any]) -> list[Any]:
        for start in range(0, len(leaves), _AT_ONCE):
            self._weigh(leaves[start : start + _AT_ONCE])
        return leaves

    def _weigh(self, value: object) -> None:
        if self.answer_bytes <= MAX_ANSWER_BYTES:
            self.answer_bytes += len(wire.encode(value))
