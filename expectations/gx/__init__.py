"""All that imports Great Expectations, which takes seconds. Import these inside the function that needs them."""
