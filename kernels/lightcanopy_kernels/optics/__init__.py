"""How surfaces scatter light, and how emitters give it."""
