"""The subcommands. `query` makes one of each op, and `from_file` answers its --file."""
