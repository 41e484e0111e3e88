"""The text of the net language: words, statements and their places in a file. It knows no meanings."""
