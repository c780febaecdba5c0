"""The cffi binding to the C core."""
