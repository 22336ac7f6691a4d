"""Private. Reads YAML, expressions, maps and sample files into a Mission."""
