"""What goes to the terminal: safe text, tables, labels and progress."""
