"""The command line, and plug-ins for other tools."""
