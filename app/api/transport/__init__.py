"""How operations arrive and answers leave: HTTP, event streams and WebSocket."""
