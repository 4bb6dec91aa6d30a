"""The public solve calls: choosing an engine, launching it, and rerouting."""
