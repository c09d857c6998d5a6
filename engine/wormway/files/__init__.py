"""Which files a caller may name, and the text files that users edit."""
