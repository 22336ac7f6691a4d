"""Private. The policy, its file format, its exports and the certificate checker."""
