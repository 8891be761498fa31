"""The stored files: their archive format, their fields, and the migrations from earlier formats."""
