"""How often confidence limits cover the truth."""
