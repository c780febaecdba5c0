"""A board's real image in Unicorn, on models of its peripherals and of the ADS1299.

The models refuse what the vendors' manuals forbid. They are no proof that silicon agrees.
"""
