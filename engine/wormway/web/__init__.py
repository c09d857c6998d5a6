"""The page and OSCQuery, served from a thread of their own."""
