"""The twin: each stage of the C core in NumPy and Python integers. It never calls the C.

Python's integers do not overflow, so agreement with the twin also shows that the C did not.
"""
