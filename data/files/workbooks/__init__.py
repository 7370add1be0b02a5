"""Loading and writing workbooks."""
