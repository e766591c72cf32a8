"""Reports: a book's results, laid out on formatted sheets of values."""
