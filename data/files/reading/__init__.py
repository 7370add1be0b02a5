"""The readers that take any file, and hand it to the parser of its layout."""
