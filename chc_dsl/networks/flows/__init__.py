"""The flow between each two nodes: how a network holds it, and how a generated one makes it."""
