"""Private. From a mission to a policy: the tight backup, the IMDP and set sizing."""
