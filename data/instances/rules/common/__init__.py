"""What the side constraints share: their record, and the forms that users state them in."""
