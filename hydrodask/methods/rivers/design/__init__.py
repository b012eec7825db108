"""Ways to size and price a plant. `base.py` says what one offers, and `models.py` lists them."""
