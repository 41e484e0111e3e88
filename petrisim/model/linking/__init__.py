"""The files that a net imports and the tables that it reads, and the net as one text that needs none of them."""
