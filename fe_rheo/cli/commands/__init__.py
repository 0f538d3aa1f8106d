"""The commands, one a module. Each imports what it needs inside `execute`, so that `--help` is instant."""
