"""Steps that fit the default forecast models and their rivals, and the projection models built from them."""
