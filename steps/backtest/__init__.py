"""Steps that repeat the projection from past origins and score it."""
