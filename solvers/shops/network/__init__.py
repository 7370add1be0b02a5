"""The one form that every shop, and every changed model of one, lowers to; and the timing of a given order on it."""
