"""Finding the shop in a model's rows.

Every step only concludes what the rows imply, or leaves rows out. So each solution of the model is a schedule of the
shop that keeps the rows which are left, and costs no less: their bounds hold for the model. Guesses decide only how
much is found. The converse is never assumed, and each schedule is held against the model itself.
"""
