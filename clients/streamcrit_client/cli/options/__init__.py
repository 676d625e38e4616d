"""Options that several subcommands share, and how their text is read."""
