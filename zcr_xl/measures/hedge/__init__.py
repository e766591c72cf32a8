"""The straddles and swaps that cancel a book's risk."""
