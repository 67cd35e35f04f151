"""How well modifications are localised, and whether the stated FLR holds."""
