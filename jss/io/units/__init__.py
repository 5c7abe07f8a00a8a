"""Units as people write them, and conversion between them."""
