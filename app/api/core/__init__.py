"""What the author of a type uses: fields, connections, nodes, inputs, scalars and errors."""
