"""Files as people save them, down to cells of text, numbers and dates. Knows no finance."""
