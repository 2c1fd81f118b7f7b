"""How formulas become machine code, and how that code is kept between runs."""
