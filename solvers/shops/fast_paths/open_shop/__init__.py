"""Lists of operations placed in gaps, for open shops and for flow shops whose conflicting jobs interleave."""
