"""The side constraints, from the forms that users give them in to arrays."""
