"""The side constraints. Each file has its records, with all that `common/record.py` asks of them."""
