"""The command line: a parser, and a module with a function `execute` for each command."""
