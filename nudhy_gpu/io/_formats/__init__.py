"""The first step of reading: from bytes to lists, a matrix, a table or links."""
