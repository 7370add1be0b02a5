"""Reading the structure out of the rows that a user has written."""
