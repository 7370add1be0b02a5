"""The compiled list search, for any objective."""
