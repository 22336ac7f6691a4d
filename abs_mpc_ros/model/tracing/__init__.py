"""Record what NumPy code does to one box, and replay it on a few boxes without NumPy's overhead.

A NumPy call costs about a microsecond however small its arrays are, and an enclosure makes
thousands. CasADi's virtual machine does the same arithmetic in a few nanoseconds an operation.
"""
